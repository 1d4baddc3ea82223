### The texts of doorkeeper's pages and mails, in Fluent: https://projectfluent.org/fluent/guide/
### They are plain text, and never HTML. $site is `pages.name`.

## Lengths of time. A unit is written as it stands after "in" or "for", and before "ago".

time-seconds = { $count ->
    [one] { $count } second
   *[other] { $count } seconds
}
time-minutes = { $count ->
    [one] { $count } minute
   *[other] { $count } minutes
}
time-hours = { $count ->
    [one] { $count } hour
   *[other] { $count } hours
}
time-days = { $count ->
    [one] { $count } day
   *[other] { $count } days
}
time-just-now = just now
time-ago = { $duration } ago
time-in = in { $duration }

## Words that several pages use

continue = Continue
continue-to-site = Continue to this site
try-again = Try again
search = Search
rename = Rename
remove = Remove
revoke = Revoke
revoke-named = Revoke { $name }
copied = I have copied it
optional = optional
or = or
on = On
off = Off
created = created { $ago }
expires = expires in { $duration }
sign-in = Sign in
sign-in-again = Sign in again
sign-out = Sign out
back-to-sign-in = Back to sign-in
back-to-account = Back to your account
use-another-account = Use another account
create-account = Create account
save-password = Save password
your-password = Your password
password-length = { $count } characters or more
or-recovery-code = or a recovery code
help-lead = Having trouble?
help-link = Get help
help-mail = Write to { $address }
request-id = Request id:
request-id-help = If you ask for help, quote this request id:
nav-label = Main
nav-apps = Applications
nav-account = Account
nav-console = Admin console

## The labels of fields. A message `field-NAME` of your own labels the field NAME of `auth.fields`.

field-login = Login or email
field-email = Email
field-password = Password
field-currentPassword = Current password
field-newPassword = New password
field-otp = Code
field-name = Name
field-displayName = Display name
field-roles = Roles
field-expiresIn = Expires

## What went wrong with a form. $field is a label from above. $reason is in English.

fault-required = { $field } is required.
fault-too-short = { $field } must be { $count } characters or more.
fault-too-long = { $field } must be { $count } characters or fewer.
fault-too-many-bytes = { $field } must be { $count } bytes or fewer.
fault-name = { $field } must be 1 to { $count } characters, with no control character.
fault-control = { $field } must not hold a control character.
fault-email = { $field } must be an email address, such as ann@example.com.
fault-common = { $field } is too common, or too easy to guess. Use a longer one, such as several unrelated words.
fault-role = Each role must be 1 to { $count } bytes, with no control character.
fault-many-roles = There may be { $count } roles, of 32 KiB together.
fault-foreign-role = A key can have only roles that you have.
fault-other = { $field } { $reason }.
taken-email = That email is already in use.
taken-login = That login is already in use.
refused-login = Wrong login or password.
refused-password = That is not your current password.
refused-code = That code is wrong, or was already used.
refused-passkey = That passkey was not accepted. Try again, or use another way.
refused-ticket = That sign-in has expired. Please start again.
refused-other = That did not work.
conflict-many-keys = You may have { $count } API keys. Revoke one first.
conflict-many-passkeys = You may have { $count } passkeys. Remove one first.
conflict-many-invitations = { $count } invitations may be open at once. Revoke one first.
conflict-last-passkey = This passkey is your only way to sign in. Set a password or add another passkey first.
conflict-last-admin = You are the last admin of the users file and the store. Make someone else an admin first.
conflict-no-public-url = Links are built from the setting publicUrl, which is not set.
conflict-disabled = This user is disabled.
conflict-has-factor = Two-factor authentication is already set up.
conflict-old-session = This session is too old for that. Sign out and in again.
conflict-changed = The user was changed meanwhile. Try again.
conflict-other = That cannot be done: { $reason }.
form-not-found = That no longer exists.
form-unchangeable = That cannot be changed here. Ask whoever manages the account.
form-unavailable = The service is unavailable just now. Try again in a moment.
form-not-recent = Nothing was changed, because your sign-in is not recent enough.
form-throttled = Too many attempts. Try again in { $duration }.

## Signing in, up and out

sign-in-title = Sign in
sign-in-lead = Already have one?
to-continue = to continue to { $site }
continue-with = Continue with { $provider }
sign-up-title = Create an account
sign-up-lead = New here?
sign-up-verify = You will get a mail with a link, at which you choose your password.
code-title = Enter your code
code-lead = Your authenticator app shows it. If you have lost the app, use a recovery code.
sign-out-title = Sign out?
sign-out-lead = This ends your session in this browser. Your other devices stay signed in.
done-sign-out = You are signed out.
done-sign-out-here = You are signed out here, but not at your provider. Sign out there too.
done-link = That is saved. You can sign in now.
confirm-title = Confirm it’s you
confirm-lead = You are signed in as { $login }.
confirm-for-route = The page that you asked for needs a more recent sign-in.
confirm-first = First confirm it’s you

## Invitations, resets and verification

forgot-link = Forgot your password?
forgot-title = Reset your password
forgot-lead = You will get a mail with a link, at which you choose a new one.
forgot-submit = Send the link
sent-title = Check your mail
sent-reset = If that is an account whose password can be reset here, a link is on its way to its email address. The link expires in { $duration }.
sent-verification = A link is on its way to that address. Follow it to finish your account. The link expires in { $duration }.
invitation-title = Welcome to { $site }
invitation-lead = You are invited as { $login }. Choose how you will sign in.
invitation-or-passkey = or without a password
reset-title = Choose a new password
reset-lead = It is for { $login }. Saving it signs you out on all your devices.
reset-lead-admin = It is for { $login }. Saving it signs you out on all your devices. It also removes any passkeys that you have.
verification-title = Finish your account
verification-lead = Choose the password for { $login }.
first-admin-title = Set up { $site }
first-admin-lead = Choose the login and the password of the first admin.

## Applications

apps-title = Your applications
apps-none = No applications are listed for you yet. Whoever runs { $site } can give you access.
apps-more = More applications open if you sign in with a passkey or with two-factor authentication.

## The account page

account-title = Your account
devices = Devices
devices-lead = You are signed in on these. Sign out any that you do not know.
devices-sign-out-others = Sign out all other devices
device-title = { $browser } on { $system }
device-unknown = Unknown device
device-this = This device
device-active-now = active now
device-active = active { $ago }
device-sign-out-this = Sign out this device
device-sign-out = Sign out { $device }
password-lead = Changing it signs out your other devices.
password-change = Change password
password-elsewhere = Your password is kept elsewhere, so it cannot be changed here.
password-none = You sign in with a passkey, and have no password.
password-set = Set a password
done-end-session = That device is signed out.
done-end-others = All your other devices are signed out.
done-password = Your password is changed, and your other devices are signed out.
done-remove-factor = Two-factor authentication is off.
done-revoke-key = That API key is revoked.
done-add-passkey = Your passkey is added.
done-rename-passkey = That passkey is renamed.
done-remove-passkey = That passkey is removed. You can delete it from your device too.

## Passkeys

passkeys = Passkeys
passkeys-lead = A passkey signs you in with your fingerprint, your face or your device’s PIN.
passkey-add = Add a passkey
passkey-sign-in = Sign in with a passkey
passkey-confirm = Confirm with a passkey
passkey-used = last used { $ago }
passkey-rename-named = Rename { $name }
passkey-remove-named = Remove { $name }
passkey-rename-title = Rename the passkey
passkey-remove-title = Remove the passkey
passkey-remove-lead = { $name } will no longer sign you in.
passkey-change-lead = For this change, confirm that it’s you.
passkey-create-lead = Follow your browser’s prompt. If none appears, press the button.
passkey-failed = That was cancelled, or did not work. You can try again.
passkey-exists = This device already has a passkey for your account.
passkey-unsupported = This needs a browser that supports passkeys, with JavaScript turned on.
passkey-not-here = You have no password, and passkeys do not work at this address.

## Two-factor authentication

factor = Two-factor authentication
factor-lead-on = Signing in with your password asks for a code from your authenticator app.
factor-lead-off = With a code from an authenticator app, a stolen password is not enough to sign in.
factor-lead-provider = You sign in at another provider, so set it up there.
factor-lead-passkey = Your passkey counts as two factors. An authenticator app is only needed beside a password.
factor-codes-left = Recovery codes left:
factor-new-codes = New recovery codes
factor-replace-codes = Replace the codes
factor-turn-off = Turn off
factor-turn-off-submit = Turn off two-factor authentication
factor-set-up = Set up two-factor authentication
factor-needed-title = This page needs two-factor authentication
factor-needed-lead = You signed in as { $login } without it.
factor-needed-here = Set up an authenticator app to go on.
factor-needed-provider = Use it at your provider, then sign in here again.
factor-needed-passkey = If you have a passkey, you can also sign in again with that.
enrol-lead = Scan this with an authenticator app, then enter the code that it shows.
enrol-qr = A QR code of the key below
# These two make one sentence, of which the first is a link.
enrol-open = Open the app on this device
enrol-type = or type this key:
enrol-code = Code from the app
enrol-submit = Turn on
codes-title = Your recovery codes
codes-lead = If you lose your app, each of these signs you in once. Save them: they are shown only now.
codes-first = Two-factor authentication is on, and your other devices are signed out.
codes-renewed = Your earlier recovery codes no longer work.
codes-saved = I have saved them

## API keys

api-keys = API keys
keys-lead = A key lets a script act in your name, with the roles that you give it.
keys-pause = Your keys pause if you do not sign in for { $duration }.
keys-elsewhere = Your account is kept by another service, so it cannot have API keys here.
keys-need-password = Creating a key asks for your password, so set one first.
key-new = New API key
key-name-hint = what it is for
key-create = Create key
new-key-title = Copy your API key
new-key-lead = This is the key { $name }. It is shown only now.
new-key-header = Send it as

## Error pages

denied-role = You are signed in as { $login }, and this page needs a role that you do not have. Whoever runs { $site } can give it to you.
denied-listing = You are signed in as { $login }, and this page is open only to certain accounts. Whoever runs { $site } can add yours.
denied-email = You are signed in as { $login }, and this page is open only to certain email addresses. Your account has no verified address. Ask whoever runs { $site } for help.
error-400-title = That did not work
error-400-body = The request could not be understood. Check the address, or go back and try again.
error-401-title = Your access is not valid
error-401-body = The link or the token that you used has expired or is wrong. Go back to where you came from and open the page again, or ask for a new link.
error-403-title = You don't have access
error-403-body = This site does not allow that request. If you think that it should, ask whoever runs it.
error-404-title = Page not found
error-404-body = There is nothing at this address. Check it for typing mistakes, or go back.
error-405-title = This address cannot be used that way
error-405-body = Go back, and use the site's own links and buttons to get where you were going.
error-408-title = That took too long to send
error-408-body = Your request did not arrive in time. Check your connection, then go back and send it again.
error-413-title = That is too large
error-413-body = What you sent is more than this site accepts. Go back and try a smaller file or a shorter text.
error-429-title = Too many requests
error-429-body = Wait a little, then reload the page.
error-431-title = Your browser sent too much
error-431-body = Its cookies for this site, or the address, are too long. Delete this site's cookies and try again.
error-502-title = This site is not answering
error-502-body = It may be restarting. Reload the page shortly. If you sent a form, check whether it went through before you send it again.
error-503-title = Back in a moment
error-503-body = The service is unavailable just now. If you were signed in, you still are. Reload the page shortly.
error-504-title = This site took too long to answer
error-504-body = Reload the page shortly. If you sent a form, check whether it went through before you send it again.
error-foreign-origin-title = That came from another site
error-foreign-origin-body = Another site tried to send a form in your name, so nothing was changed. If you meant to send it, open this site yourself and do it there.
error-registration-closed-title = Registration is closed
error-registration-closed-body = Ask whoever runs this site for an account.
error-not-sent-title = You are signed out
error-not-sent-body = Your form was not delivered. Sign in, then go back and send it again.
error-not-sent-unconfirmed-title = Confirm it’s you
error-not-sent-unconfirmed-body = You are still signed in, but this page needs a more recent sign-in, so your form was not delivered. Confirm who you are, then go back and send it again.
error-not-confirmed-title = Your sign-in is not recent enough
error-not-confirmed-body = This page needs a recent sign-in, and your provider reported an earlier one. Sign out at the provider, then try again. If that does not help, tell whoever runs this site.
error-cookies-withheld-title = That form came from another site
error-cookies-withheld-body = Browsers leave your sign-in out of a form that another site sends, so the form was not delivered. If you were signed in, you still are. If you were paying or confirming something, continue to this site and check whether it went through before you do it again.
error-link-ended-title = This link no longer works
error-link-ended-body = It has expired, was already used, or was withdrawn. If you have used it, sign in. Otherwise ask for a new one.
error-console-form-title = That form is out of date
error-console-form-body = It was not from your current session, so nothing was changed. Open the page again and repeat it.
error-sso-unfinished-title = That sign-in did not finish
error-sso-unfinished-body = It took too long, was already used, or began in another browser. Please sign in again.
error-sso-bad-answer-title = That sign-in could not be verified
error-sso-bad-answer-body = This site could not accept the provider's answer. Try again, and if it happens again, ask whoever runs it.
error-sso-declined-title = You were not signed in
error-sso-declined-body = The sign-in was cancelled, or the provider turned it down.
error-sso-not-allowed-title = This account has no access
error-sso-not-allowed-body = The provider knows you, but this site does not admit that account. Ask whoever runs it, or use another.
error-sso-other-account-title = That was another account
error-sso-other-account-body = To confirm who you are, sign in at the provider with the account that you are using here.
error-sso-unavailable-title = That sign-in is unavailable
error-sso-unavailable-body = The provider is not answering as it should. Try again in a moment, or ask whoever runs this site.

## The admin console

console-users = Users
console-invitations = Invitations
console-sessions = Sessions
console-routes = Routes
console-audit = Audit log
console-confirm = A change here needs a more recent sign-in.
console-more = Next page
console-all = Show all
console-actions = Actions
console-user = User
console-login = Login
console-device = Device
console-address = Address
console-last-used = Last used
console-kept-in = Kept in
console-in-file = Users file
console-in-store = Store
console-state = State
console-active = Active
console-disabled = Disabled
console-search-users = A part of a login, or a uid
console-of-user = Only of this login or uid
console-unknown-user = No user with that login or uid is known.
console-no-users = No users were found.
console-no-sessions = There are no sessions.
console-no-keys = There are no API keys.
console-provider-users = The users of providers are not listed here. Find them under Sessions.
console-kept-by-provider = This user’s provider decides their roles, and whether they may sign in.
console-sign-in = Signing in
console-access = Access
console-reset-link = Make a reset link
console-unlock = Clear failed attempts
console-reset-factor = Reset two-factor authentication
console-reset-factor-lead = This removes the authenticator app and all passkeys, and signs the user out everywhere.
console-reset-factor-submit = Remove them
console-roles-lines = one on each line
console-roles-commas = with commas between
console-save-roles = Save roles
console-disable = Disable
console-enable = Enable
console-remove-lead = This deletes the user with their sessions, passkeys and API keys. It cannot be undone.
console-remove-submit = Remove this user
console-end-sessions = Sign out everywhere
console-invite = Invite someone
console-invite-mail = They get a mail with a link, at which they choose a password or a passkey.
console-invite-no-mail = You get a link to pass on, at which they choose a password or a passkey.
console-invite-submit = Invite
console-open-invitations = Open invitations
console-no-invitations = There are no open invitations.
console-invited-by = Invited by
console-link-title = The link is ready
console-link-mailed = A mail with it is on its way.
console-link-not-mailed = It was not mailed, so pass it on yourself.
console-link-lead = It works once, expires in { $duration }, and is shown only now.
console-route = Route
console-upstream = Upstream
console-no-routes = There are no routes.
console-access-session = Signed in
console-access-optional = Anyone, named if signed in
console-access-public = Anyone
console-healthy = Healthy
console-unhealthy = Unhealthy
console-forward-auth = Only forward-auth
console-health-lead = This is the health as this gateway sees it. Without a health check, a target counts as healthy until requests to it fail.
console-explain = Explain a request
console-explain-lead = See which route a request would take, and whether it would pass. Nothing is sent to a backend.
console-method = Method
console-url = URL or path
console-from = IP address
console-with-factor = The user has shown a second factor
console-explain-submit = Explain
console-bad-method = That is no HTTP method. Write one like POST.
console-bad-url = Write a URL like https://example.com/billing or a path like /billing, with no spaces.
console-bad-from = Write an IP address like 192.0.2.7 or 2001:db8::7.
console-allowed = The request would pass.
console-refused = The request would be refused.
console-answered = The gateway would answer the request itself.
console-search-audit = A login, uid, address, event or other words
console-until = Up to this day
console-bad-date = Write the day like 2026-01-31.
console-time = Time
console-event = Event
console-details = Details
console-no-events = No events were found.
console-no-recent-events = Nothing was found in this part of the log. The next page searches older events.
console-audit-off = No events are kept, because the setting audit.keep is 0. The gateway’s log still has them.
console-done-roles = The roles are saved.
console-done-disable = The user is disabled, and signed out everywhere.
console-done-enable = The user is enabled.
console-done-remove = The user is removed.
console-done-reset-factor = The user’s authenticator app and passkeys are removed.
console-done-unlock = The user can try to sign in again at once.
console-done-end-sessions = The user is signed out everywhere.
console-done-end-session = That session has ended.
console-done-revoke-key = That API key is revoked.
console-done-revoke-invitation = That invitation is revoked.

## Mails with a link. The link follows the body.

mail-link-expiry = The link works once, and expires in { $duration }.
mail-invitation-subject = You are invited to { $site }
mail-invitation-body = You are invited to { $site }, with the login { $login }. Open this link to set up your account:
mail-invitation-ignore = If you did not expect this, you can ignore it. No account is made until the link is used.
mail-reset-subject = Reset your password for { $site }
mail-reset-body = Someone has asked to reset the password of { $login } at { $site }. Open this link to choose a new one:
mail-reset-ignore = If you do not want a new password, ignore this mail. Your password stays as it is.
mail-verification-subject = Confirm your email address for { $site }
mail-verification-body = Someone has registered { $login } at { $site }. Open this link to choose your password and finish your account:
mail-verification-ignore = If that was not you, ignore this mail. No account is made until the link is used.

## Mails about a change

mail-notice-time = Time: { $time }
mail-notice-address = IP address: { $address }
mail-notice-advice = If you know of this change, there is nothing to do. Otherwise tell whoever runs { $site } at once, and check your password, passkeys and devices on your account page.
mail-password-changed-subject = Your password for { $site } was changed
mail-password-changed-body = The password of { $login } at { $site } was changed.
mail-password-set-subject = Your password for { $site } was changed by an admin
mail-password-set-body = An admin has set a new password for { $login } at { $site }. Any passkeys of the account were removed.
mail-factor-added-subject = Two-factor authentication is on for { $site }
mail-factor-added-body = An authenticator app was set up as the second factor of { $login } at { $site }.
mail-factor-removed-subject = Two-factor authentication is off for { $site }
mail-factor-removed-body = The authenticator app was removed as the second factor of { $login } at { $site }.
mail-factor-reset-subject = Your two-factor authentication for { $site } was reset
mail-factor-reset-body = An admin has removed the second factor and any passkeys of { $login } at { $site }.
mail-codes-renewed-subject = You have new recovery codes for { $site }
mail-codes-renewed-body = New recovery codes were made for { $login } at { $site }. The earlier ones no longer work.
mail-passkey-added-subject = A passkey was added for { $site }
mail-passkey-added-body = A passkey was added to the account { $login } at { $site }.
mail-passkey-renamed-subject = A passkey was renamed for { $site }
mail-passkey-renamed-body = A passkey of the account { $login } at { $site } was renamed.
mail-passkey-removed-subject = A passkey was removed for { $site }
mail-passkey-removed-body = A passkey was removed from the account { $login } at { $site }.
mail-passkeys-reset-subject = Your passkeys for { $site } were removed
mail-passkeys-reset-body = The password of { $login } at { $site } was reset with a link from an admin, which removed all passkeys of the account.
