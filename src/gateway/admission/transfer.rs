//! WebDAV's COPY and MOVE, which write to a second path and take all that is below either path along.

use std::collections::HashSet;

use http::{Method, request::Parts};

use crate::{
    access::{CheckedRoute, Destination, Question, Refusal},
    gateway::{exchange::Exchange, state::Gateway},
    proxy::Target,
    web::RequestOrigin,
};

impl Gateway {
    /// For a request that `source` has admitted. Gives the route of its destination.
    pub(super) async fn admit_transfer<'a>(
        &self,
        exchange: &mut Exchange<'a>,
        source: &'a CheckedRoute,
        head: &Parts,
        origin: &RequestOrigin,
    ) -> Result<&'a CheckedRoute, Refusal> {
        let (table, (host, other_host)) = (&exchange.view.plan.table, origin.hosts()?);
        let of_source = Question {
            host: &host,
            path: head.uri.path(),
            method: &Method::GET,
            other_host: other_host.as_deref(),
            other_methods: &[],
        };
        let of_destination = |refusal| concerning("the Destination".into(), refusal);
        let destination = Destination::read(&head.headers).map_err(of_destination)?;
        let target = pick(exchange, source, &destination, of_source).map_err(of_destination)?;

        let mut others = vec![("the Destination picks", destination.path, target)];
        let deletion = Destination::is_for_move(head).then_some(("a DELETE of the source picks", &Method::DELETE));
        for (how, method) in [("a GET of the source picks", &Method::GET)].into_iter().chain(deletion) {
            match table.pick(Question { method, ..of_source }) {
                Ok(route) => others.push((how, of_source.path, route)),
                // Then no route guards that, and the operator has offered this method here on purpose.
                Err(Refusal::NoRoute) => {}
                Err(refusal) => return Err(refusal),
            }
        }
        let hosts = [Some(of_source.host), of_source.other_host, destination.host.as_deref()];
        let mut hosts: Vec<_> = hosts.into_iter().flatten().collect();
        hosts.dedup();
        for host in &hosts {
            for (end, path) in
                [("below the source is", head.uri.path()), ("below the Destination is", destination.path)]
            {
                others.extend(table.below(host, path)?.into_iter().map(|route| (end, path, route)));
            }
        }
        let mut judged_routes = HashSet::from([source.index]);
        for (how, path, route) in others.into_iter().filter(|(.., route)| judged_routes.insert(route.index)) {
            // The backend is told of the caller whom the source's route found.
            let (caller, foreign_origin) = (exchange.caller.take(), exchange.foreign_origin.take());
            let is_cross_site = exchange.is_cross_site;
            let judged = self.judge(exchange, route, head, origin, &mut None).await;
            let judged = judged.and_then(|_| match route.index == target.index {
                true => exchange.count_against(route),
                false => Ok(()),
            });
            if let Err(refusal) = judged {
                exchange.challenge(route, path, &refusal, head, origin);
                return Err(concerning(format!("{how} {}", route.name()), refusal));
            }
            (exchange.caller, exchange.foreign_origin, exchange.is_cross_site) =
                (caller, foreign_origin, is_cross_site);
        }
        Ok(target)
    }
}

/// The route of a PUT to the destination. A backend may heed the destination's host, or ignore it.
fn pick<'a>(
    exchange: &Exchange<'a>,
    source: &CheckedRoute,
    destination: &Destination,
    of_source: Question,
) -> Result<&'a CheckedRoute, Refusal> {
    let plan = &exchange.view.plan;
    let question = Question { path: destination.path, method: &Method::PUT, ..of_source };
    let route = plan.table.pick(question).map_err(|refusal| match refusal {
        Refusal::NoRoute => Refusal::OtherUpstream,
        refusal => refusal,
    })?;
    if plan.table.pick(Question { other_host: destination.host.as_deref(), ..question }).is_err() {
        return Err(Refusal::AmbiguousHost("its host picks another route than Host"));
    }
    // Under forward-auth, only the other proxy knows the upstreams.
    let is_reachable = exchange.forward_auth.is_some() || has_same_backends(route, source);
    if is_reachable { Ok(route) } else { Err(Refusal::OtherUpstream) }
}

/// Their URLs may differ in the path.
fn has_same_backends(one: &CheckedRoute, other: &CheckedRoute) -> bool {
    let covers = |these: &[Target], those: &[Target]| {
        those.iter().all(|that| these.iter().any(|this| this.is_same_backend(that)))
    };
    match (&one.targets, &other.targets) {
        (Some(ones), Some(others)) => covers(ones, others) && covers(others, ones),
        (ones, others) => ones.is_none() && others.is_none(),
    }
}

fn concerning(part: String, refusal: Refusal) -> Refusal {
    match refusal {
        // It keeps its `Retry-After`.
        Refusal::RateLimited { .. } => refusal,
        _ => Refusal::Transfer { part, refusal: Box::new(refusal) },
    }
}
