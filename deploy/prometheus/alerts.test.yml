# Run with: promtool test rules deploy/prometheus/alerts.test.yml
# Each alert is tested with two sets of series. It must fire for those labelled `ill`, and not for those labelled `well`.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="doorkeeper",instance="ill"}', values: 0x30 }
      - { series: 'up{job="doorkeeper",instance="well"}', values: 1x28 0 1 }
      - { series: 'doorkeeper_revocation_staleness_seconds{instance="ill"}', values: 0x28 45 105 }
      - { series: 'doorkeeper_revocation_staleness_seconds{instance="well"}', values: 1x29 30 }
      - { series: 'doorkeeper_revocation_max_staleness_seconds{instance="ill"}', values: 300x30 }
      - { series: 'doorkeeper_revocation_max_staleness_seconds{instance="well"}', values: 300x30 }
      - { series: 'doorkeeper_revocation_lag_seconds_bucket{instance="ill",le="2.5"}', values: 0+1x30 }
      - { series: 'doorkeeper_revocation_lag_seconds_bucket{instance="ill",le="10"}', values: 0+5x30 }
      - { series: 'doorkeeper_revocation_lag_seconds_bucket{instance="ill",le="+Inf"}', values: 0+5x30 }
      - { series: 'doorkeeper_revocation_lag_seconds_bucket{instance="well",le="2.5"}', values: 0+5x30 }
      - { series: 'doorkeeper_revocation_lag_seconds_bucket{instance="well",le="+Inf"}', values: 0+5x30 }
      - { series: 'doorkeeper_store_evicts{instance="ill"}', values: 0x29 1 }
      - { series: 'doorkeeper_store_evicts{instance="well"}', values: 1x28 0 0 }
      - { series: 'doorkeeper_store_full{instance="ill"}', values: 0x29 1 }
      - { series: 'doorkeeper_store_full{instance="well"}', values: 1x28 0 0 }
      - { series: 'doorkeeper_requests_total{route="ill",status="2xx"}', values: 0+90x30 }
      - { series: 'doorkeeper_requests_total{route="ill",status="5xx"}', values: 0+10x30 }
      - { series: 'doorkeeper_requests_total{route="well",status="2xx"}', values: 0+99x30 }
      - { series: 'doorkeeper_requests_total{route="well",status="5xx"}', values: 0+1x30 }
      - { series: 'doorkeeper_upstream_healthy{target="ill"}', values: 1x20 0x9 }
      - { series: 'doorkeeper_upstream_healthy{target="well"}', values: 1x29 0 }
      - { series: 'doorkeeper_provider_call_duration_seconds_count{provider="ill"}', values: 0+10x30 }
      - { series: 'doorkeeper_provider_failures_total{provider="ill"}', values: 0+5x30 }
      - { series: 'doorkeeper_provider_call_duration_seconds_count{provider="well"}', values: 0+10x30 }
      - { series: 'doorkeeper_provider_failures_total{provider="well"}', values: 0+1x30 }
      - { series: 'doorkeeper_sign_in_failures_total{job="ill",reason="bad_credentials"}', values: 0+40x30 }
      - { series: 'doorkeeper_sign_in_failures_total{job="ill",reason="throttled"}', values: 0+40x30 }
      - { series: 'doorkeeper_sign_in_failures_total{job="well",reason="bad_credentials"}', values: 0+5x30 }
      - { series: 'doorkeeper_sign_in_failures_total{job="well",reason="unavailable"}', values: 0+100x30 }
      - { series: 'doorkeeper_last_reload_failed{instance="ill"}', values: 0x20 1x9 }
      - { series: 'doorkeeper_last_reload_failed{instance="well"}', values: 0x28 1 1 }
      - { series: 'doorkeeper_connections_refused_total{instance="ill"}', values: 0x28 7 7 }
      - { series: 'doorkeeper_connections_refused_total{instance="well"}', values: 0 7x29 }
      - { series: 'doorkeeper_audit_events_dropped_total{instance="ill"}', values: 0x28 7 7 }
      - { series: 'doorkeeper_audit_events_dropped_total{instance="well"}', values: 0 7x29 }
      - { series: 'doorkeeper_mails_total{instance="ill",outcome="failed"}', values: 0x28 1 1 }
      - { series: 'doorkeeper_mails_total{instance="well",outcome="dropped"}', values: 0 7x29 }
      - { series: 'doorkeeper_mails_total{instance="well",outcome="sent"}', values: 0+5x30 }
      - { series: 'doorkeeper_mails_queued{instance="ill"}', values: 0x14 2x15 }
      - { series: 'doorkeeper_mails_queued{instance="well"}', values: 0x27 2x2 }
      - { series: 'doorkeeper_certificate_expiry_seconds{name="ill"}', values: 1123200x30 }
      - { series: 'doorkeeper_certificate_lifetime_seconds{name="ill"}', values: 7776000x30 }
      - { series: 'doorkeeper_certificate_expiry_seconds{name="well"}', values: 1728000x30 }
      - { series: 'doorkeeper_certificate_lifetime_seconds{name="well"}', values: 7776000x30 }
      - { series: 'doorkeeper_certificate_expiry_seconds{name="brief"}', values: 172800x30 }
      - { series: 'doorkeeper_certificate_lifetime_seconds{name="brief"}', values: 518400x30 }
      - { series: 'doorkeeper_certificate_expiry_seconds{name="yearly"}', values: 2592000x30 }
      - { series: 'doorkeeper_certificate_lifetime_seconds{name="yearly"}', values: 31536000x30 }
      - { series: 'doorkeeper_certificate_expiry_seconds{name="none"}', values: 0x30 }
      - { series: 'doorkeeper_certificate_lifetime_seconds{name="none"}', values: 0x30 }
    promql_expr_test:
      - expr: count without (alertstate, severity) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - { value: 1, labels: '{alertname="DoorkeeperDown",job="doorkeeper",instance="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperCutOffFromStore",instance="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperRevocationsSlow",instance="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperStoreEvicts",instance="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperStoreFull",instance="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperRouteFailing",route="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperTargetUnhealthy",target="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperProviderFailing",provider="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperPasswordGuessing",job="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperReloadRefused",instance="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperTurningConnectionsAway",instance="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperAuditEventsLost",instance="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperMailsLost",instance="ill",outcome="failed"}' }
          - { value: 1, labels: '{alertname="DoorkeeperMailsWaiting",instance="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperCertificateExpiring",name="ill"}' }
          - { value: 1, labels: '{alertname="DoorkeeperCertificateMissing",name="none"}' }
