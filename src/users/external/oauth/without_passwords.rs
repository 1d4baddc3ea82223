//! The place of a single sign-on provider among the providers that check passwords.

/// Makes a type with the fields `name` and `max_session_age` a `Provider` that knows no login. It is one so that its
/// sessions find their `maxSessionAge`.
macro_rules! without_passwords {
    ($type:ty) => {
        #[async_trait::async_trait]
        impl $crate::users::Provider for $type {
            fn name(&self) -> &str {
                &self.name
            }

            fn takes_passwords(&self) -> bool {
                false
            }

            async fn authenticate(
                &self,
                _login: &str,
                _password: &str,
            ) -> Result<$crate::users::Verdict, $crate::users::Unavailable> {
                Ok($crate::users::Verdict::UnknownLogin)
            }

            async fn find(&self, _uid: &str) -> Result<Option<$crate::users::User>, $crate::users::Unavailable> {
                Ok(None)
            }

            fn max_session_age(&self) -> Option<std::time::Duration> {
                Some(self.max_session_age)
            }

            async fn has_login(&self, _login: &str) -> Result<bool, $crate::users::Unavailable> {
                Ok(false)
            }
        }
    };
}

pub(in crate::users::external) use without_passwords;
