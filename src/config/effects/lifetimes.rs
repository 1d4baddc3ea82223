//! Finds lifetimes that another lifetime cuts short.

use crate::config::{Problem, Settings, Span};

#[derive(Clone)]
struct Lifetime {
    key: String,
    span: Span,
}

pub fn cut_short(settings: &Settings) -> Vec<Problem> {
    let Settings { token, auth, feathers, .. } = settings;
    let of = |key: &str, span| Lifetime { key: key.into(), span };
    let session_token = of("token.session.expiresIn", token.session.expires_in);
    let login = of("token.login.ttl", token.login.ttl);
    let unused = of("token.login.lastLoginExpire", token.login.last_login_expire);
    let access_token = (auth.enabled || feathers.enabled).then(|| of("auth.accessTokenTtl", auth.access_token_ttl));
    let refresh = auth.enabled.then(|| of("auth.refreshTokenTtl", auth.refresh_token_ttl));
    let feathers = feathers.enabled.then(|| of("feathers.refreshTokenTtl", feathers.refresh_token_ttl));
    let admin = auth.admin.max_age.filter(|_| auth.admin.enabled).map(|age| of("auth.admin.maxAge", age));
    let overall = auth.max_session_age.map(|age| of("auth.maxSessionAge", age));
    let of_providers = (0..settings.providers.len()).filter_map(|index| {
        Some(of(&format!("providers[{index}].maxSessionAge"), settings.max_session_age_of(index)?))
    });
    let of_providers: Vec<_> = of_providers.collect();

    let mut warnings = Vec::new();
    let ends = || overall.iter().chain(&of_providers);
    let cut = token_cut(settings, &session_token, [&login, &unused].into_iter().chain(ends()));
    warnings.extend(cut.or_else(|| browser_token_cut(settings, &session_token, &unused)));
    warnings.extend(
        access_token.and_then(|token| token_cut(settings, &token, refresh.iter().chain(&feathers).chain(ends()))),
    );

    // A short limit is meant to override the defaults of the longer ones, so only a written one is idle.
    let limits = [&login].into_iter().chain(&refresh).chain(&feathers).chain(&admin).chain(&of_providers);
    let pairs = limits.map(|limit| (limit, overall.as_ref()));
    let before_unused = [&login].into_iter().chain(&overall).min_by_key(|end| end.span);
    for (limit, end) in pairs.chain([(&unused, before_unused)]).filter(|(limit, _)| settings.is_written(&limit.key)) {
        if let Some(Lifetime { key, span }) = end.filter(|end| end.span < limit.span && settings.was_read(&end.key)) {
            warnings.push(
                settings.problem(&limit.key, format!("has no effect, since `{key}` ends the session after {span}")),
            );
        }
    }
    warnings
}

/// No token outlives its session.
fn token_cut<'a>(settings: &Settings, token: &Lifetime, ends: impl Iterator<Item = &'a Lifetime>) -> Option<Problem> {
    let end = ends.filter(|end| end.span < token.span).min_by_key(|end| end.span)?;
    let message = format!(
        "no token outlives its session, so `{}` ({}) cuts `{}` ({}) short. Make the first longer, or the second shorter",
        end.key, end.span, token.key, token.span
    );
    at_the_written_one(settings, token, end, message)
}

/// A browser shows that it is in use only by renewing its token, so it must do that well before it counts as idle.
fn browser_token_cut(settings: &Settings, token: &Lifetime, unused: &Lifetime) -> Option<Problem> {
    let message = format!(
        "a browser's token lives at most half of `{}` ({}), which cuts `{}` ({}) short. \
         Make the first longer, or the second shorter",
        unused.key, unused.span, token.key, token.span
    );
    let is_cut = settings.has_pages() && token.span.get() > unused.span.get() / 2;
    at_the_written_one(settings, token, unused, message).filter(|_| is_cut)
}

fn at_the_written_one(settings: &Settings, token: &Lifetime, end: &Lifetime, message: String) -> Option<Problem> {
    let written = [token, end].into_iter().find(|lifetime| settings.is_written(&lifetime.key))?;
    (settings.was_read(&token.key) && settings.was_read(&end.key)).then(|| settings.problem(&written.key, message))
}
