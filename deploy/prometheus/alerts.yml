# Sample alerts, for a scrape job named `doorkeeper`. Adjust the thresholds to your traffic.
groups:
  - name: doorkeeper
    rules:
      - alert: DoorkeeperDown
        expr: up{job="doorkeeper"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: DoorkeeperCutOffFromStore
        expr: doorkeeper_revocation_staleness_seconds > doorkeeper_revocation_max_staleness_seconds / 5
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} hears of no revocations, and at revocation.maxStaleness will answer 503"

      - alert: DoorkeeperRevocationsSlow
        expr: histogram_quantile(0.9, rate(doorkeeper_revocation_lag_seconds_bucket[10m])) > 2.5
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Revocations reach {{ $labels.instance }} late, or its clock is ahead of the store's"

      - alert: DoorkeeperStoreEvicts
        expr: doorkeeper_store_evicts == 1
        labels: { severity: critical }
        annotations:
          summary: "The Redis of {{ $labels.instance }} may delete logouts and second factors. Set maxmemory-policy noeviction"

      - alert: DoorkeeperStoreFull
        expr: doorkeeper_store_full == 1
        labels: { severity: critical }
        annotations:
          summary: "The Redis of {{ $labels.instance }} has reached its maxmemory, and nobody can sign in"

      - alert: DoorkeeperRouteFailing
        expr: >
          sum by (job, route) (rate(doorkeeper_requests_total{status="5xx"}[5m]))
          / sum by (job, route) (rate(doorkeeper_requests_total[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Over 5% of the requests to {{ $labels.route }} get a 5xx"

      - alert: DoorkeeperTargetUnhealthy
        expr: avg_over_time(doorkeeper_upstream_healthy[5m]) < 0.5
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.target }} is ejected or fails its health check"

      - alert: DoorkeeperProviderFailing
        expr: >
          sum by (job, provider) (rate(doorkeeper_provider_failures_total[5m]))
          / sum by (job, provider) (rate(doorkeeper_provider_call_duration_seconds_count[5m])) > 0.2
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Over 20% of the calls to {{ $labels.provider }} fail"

      - alert: DoorkeeperPasswordGuessing
        expr: sum by (job) (rate(doorkeeper_sign_in_failures_total{reason=~"bad_credentials|bad_code|throttled"}[5m])) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than one sign-in a second fails. The audit log has the addresses

      - alert: DoorkeeperReloadRefused
        expr: doorkeeper_last_reload_failed == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} runs on older settings, and would not start again. Run doorkeeper check"

      - alert: DoorkeeperTurningConnectionsAway
        expr: increase(doorkeeper_connections_refused_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has reached limits.connections"

      - alert: DoorkeeperAuditEventsLost
        expr: increase(doorkeeper_audit_events_dropped_total[10m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "Whatever reads the log of {{ $labels.instance }} has stalled, and audit events are lost"

      - alert: DoorkeeperMailsLost
        expr: increase(doorkeeper_mails_total{outcome=~"failed|dropped"}[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has given up on mails. Its log has the recipients and the reason"

      - alert: DoorkeeperMailsWaiting
        expr: doorkeeper_mails_queued > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The mail server does not take the mails of {{ $labels.instance }}. Run doorkeeper check --connect"

      # A certificate is renewed with about a third of its lifetime left, so with a fifth left the renewal has long failed.
      - alert: DoorkeeperCertificateExpiring
        expr: >-
          doorkeeper_certificate_expiry_seconds > 0
          and doorkeeper_certificate_expiry_seconds < clamp_max(doorkeeper_certificate_lifetime_seconds / 5, 14 * 86400)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The certificate {{ $labels.name }} expires in {{ $value | humanizeDuration }}. The log has any failed order"

      - alert: DoorkeeperCertificateMissing
        expr: doorkeeper_certificate_expiry_seconds <= 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has no valid certificate for {{ $labels.name }}. The log has any failed order"
