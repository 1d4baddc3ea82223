//! The pages that the admin console has.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ConsolePage {
    Users,
    User,
    Invitations,
    Sessions,
    ApiKeys,
    Routes,
    Audit,
}

impl ConsolePage {
    pub fn path(self) -> &'static str {
        match self {
            Self::Users => "admin/console",
            Self::User => "admin/console/user",
            Self::Invitations => "admin/console/invitations",
            Self::Sessions => "admin/console/sessions",
            Self::ApiKeys => "admin/console/api-keys",
            Self::Routes => "admin/console/routes",
            Self::Audit => "admin/console/audit",
        }
    }

    /// The id of the label of its tab.
    pub fn title(self) -> &'static str {
        match self {
            Self::Users | Self::User => "console-users",
            Self::Invitations => "console-invitations",
            Self::Sessions => "console-sessions",
            Self::ApiKeys => "api-keys",
            Self::Routes => "console-routes",
            Self::Audit => "console-audit",
        }
    }
}
