### Model-translated from en.ftl, and not checked by a native speaker. docs/languages.md says how to correct a text.

## Lengths of time

time-seconds = { $count ->
    [one] { $count } seconde
   *[other] { $count } secondes
}
time-minutes = { $count ->
    [one] { $count } minute
   *[other] { $count } minutes
}
time-hours = { $count ->
    [one] { $count } heure
   *[other] { $count } heures
}
time-days = { $count ->
    [one] { $count } jour
   *[other] { $count } jours
}
time-just-now = à l’instant
time-ago = il y a { $duration }
time-in = dans { $duration }

## Shared words

continue = Continuer
continue-to-site = Continuer vers le site
try-again = Réessayer
search = Rechercher
rename = Renommer
remove = Supprimer
revoke = Révoquer
revoke-named = Révoquer { $name }
copied = Je l’ai copiée
optional = facultatif
or = ou
on = Activée
off = Désactivée
created = créée { $ago }
expires = expire dans { $duration }
sign-in = Se connecter
sign-in-again = Se reconnecter
sign-out = Déconnexion
back-to-sign-in = Retour à la connexion
back-to-account = Retour au compte
use-another-account = Utiliser un autre compte
create-account = Créer le compte
save-password = Enregistrer le mot de passe
your-password = Votre mot de passe
password-length = { $count } caractères minimum
or-recovery-code = ou un code de récupération
help-lead = Un problème ?
help-link = Obtenir de l’aide
help-mail = Écrivez à { $address }
request-id = ID de requête :
request-id-help = Si vous demandez de l’aide, indiquez cet ID de requête :
nav-label = Menu principal
nav-apps = Applications
nav-account = Compte
nav-console = Administration

## Field labels

field-login = Identifiant ou e-mail
field-email = E-mail
field-password = Mot de passe
field-currentPassword = Mot de passe actuel
field-newPassword = Nouveau mot de passe
field-otp = Code
field-name = Nom
field-displayName = Nom affiché
field-roles = Rôles
field-expiresIn = Expiration

## Form errors. $field is a label, and $reason is in English.

fault-required = Le champ « { $field } » est obligatoire.
fault-too-short = { $count ->
    [one] Le champ « { $field } » doit contenir au moins { $count } caractère.
   *[other] Le champ « { $field } » doit contenir au moins { $count } caractères.
}
fault-too-long = { $count ->
    [one] Le champ « { $field } » ne doit pas dépasser { $count } caractère.
   *[other] Le champ « { $field } » ne doit pas dépasser { $count } caractères.
}
fault-too-many-bytes = Le champ « { $field } » ne doit pas dépasser { $count } octets.
fault-name = Le champ « { $field } » doit contenir de 1 à { $count } caractères, sans caractère de contrôle.
fault-control = Le champ « { $field } » ne doit contenir aucun caractère de contrôle.
fault-email = Le champ « { $field } » doit contenir une adresse e-mail, comme ann@example.com.
fault-common = { $field } : cette valeur est trop courante ou trop facile à deviner. Choisissez-en une plus longue, par exemple plusieurs mots sans rapport entre eux.
fault-role = Chaque rôle doit faire de 1 à { $count } octets, sans caractère de contrôle.
fault-many-roles = La limite est de { $count } rôles, pour 32 Kio au total.
fault-foreign-role = Une clé ne peut avoir que des rôles que vous avez vous-même.
fault-other = Le champ « { $field } » n’est pas valide ({ $reason }).
taken-email = Cette adresse e-mail est déjà utilisée.
taken-login = Cet identifiant est déjà utilisé.
refused-login = Identifiant ou mot de passe incorrect.
refused-password = Ce n’est pas votre mot de passe actuel.
refused-code = Ce code est incorrect ou a déjà été utilisé.
refused-passkey = Cette clé d’accès n’a pas été acceptée. Réessayez ou utilisez une autre méthode.
refused-ticket = Cette tentative de connexion a expiré. Veuillez recommencer.
refused-other = Cela n’a pas fonctionné.
conflict-many-keys = Vous pouvez avoir au maximum { $count } clés API. Révoquez-en d’abord une.
conflict-many-passkeys = Vous pouvez avoir au maximum { $count } clés d’accès. Supprimez-en d’abord une.
conflict-many-invitations = Il ne peut pas y avoir plus de { $count } invitations en attente. Révoquez-en d’abord une.
conflict-last-passkey = Cette clé d’accès est votre seul moyen de connexion. Définissez d’abord un mot de passe ou ajoutez une autre clé d’accès.
conflict-last-admin = Vous êtes le dernier administrateur du fichier des utilisateurs et de la base de données. Nommez d’abord un autre administrateur.
conflict-no-public-url = Les liens sont construits à partir du paramètre publicUrl, qui n’est pas défini.
conflict-disabled = Cet utilisateur est désactivé.
conflict-has-factor = La double authentification est déjà configurée.
conflict-old-session = Cette session est trop ancienne pour cette action. Déconnectez-vous, puis reconnectez-vous.
conflict-changed = L’utilisateur a été modifié entre-temps. Réessayez.
conflict-other = Cette action est impossible ({ $reason }).
form-not-found = Cet élément n’existe plus.
form-unchangeable = Cette modification est impossible ici. Adressez-vous à la personne qui gère le compte.
form-unavailable = Le service est momentanément indisponible. Réessayez dans un instant.
form-not-recent = Rien n’a été modifié, car votre connexion n’est pas assez récente.
form-throttled = Trop de tentatives. Réessayez dans { $duration }.

## Signing in, up and out

sign-in-title = Connexion
sign-in-lead = Vous avez déjà un compte ?
to-continue = pour accéder à { $site }
continue-with = Continuer avec { $provider }
sign-up-title = Créer un compte
sign-up-lead = Pas encore de compte ?
sign-up-verify = Vous recevrez un e-mail contenant un lien pour choisir votre mot de passe.
code-title = Saisissez votre code
code-lead = Il s’affiche dans votre application d’authentification. Si vous n’avez plus cette application, utilisez un code de récupération.
sign-out-title = Se déconnecter ?
sign-out-lead = Votre session prendra fin dans ce navigateur. Vos autres appareils resteront connectés.
done-sign-out = Votre session est fermée.
done-sign-out-here = Votre session est fermée ici, mais pas chez votre fournisseur d’identité. Déconnectez-vous aussi auprès de lui.
done-link = C’est enregistré. Vous pouvez maintenant vous connecter.
confirm-title = Confirmez votre identité
confirm-lead = Vous utilisez le compte { $login }.
confirm-for-route = La page demandée exige une connexion plus récente.
confirm-first = Confirmer d’abord votre identité

## Invitations, resets and verification

forgot-link = Mot de passe oublié ?
forgot-title = Réinitialisez votre mot de passe
forgot-lead = Vous recevrez un e-mail contenant un lien pour en choisir un nouveau.
forgot-submit = Envoyer le lien
sent-title = Consultez vos e-mails
sent-reset = S’il s’agit d’un compte dont le mot de passe peut être réinitialisé ici, un lien va arriver à son adresse e-mail. Ce lien expire dans { $duration }.
sent-verification = Un lien va arriver à cette adresse. Ouvrez-le pour finaliser votre compte. Ce lien expire dans { $duration }.
invitation-title = Bienvenue sur { $site }
invitation-lead = Vous avez reçu une invitation pour le compte { $login }. Choisissez votre méthode de connexion.
invitation-or-passkey = ou sans mot de passe
reset-title = Choisissez un nouveau mot de passe
reset-lead = Il concerne le compte { $login }. Son enregistrement déconnectera tous vos appareils.
reset-lead-admin = Il concerne le compte { $login }. Son enregistrement déconnectera tous vos appareils. Vos éventuelles clés d’accès seront aussi supprimées.
verification-title = Finalisez votre compte
verification-lead = Choisissez le mot de passe du compte { $login }.
first-admin-title = Configurer { $site }
first-admin-lead = Choisissez l’identifiant et le mot de passe du premier administrateur.

## Applications

apps-title = Vos applications
apps-none = Aucune application ne vous est proposée pour le moment. Le responsable de { $site } peut vous accorder un accès.
apps-more = D’autres applications sont accessibles si vous vous connectez avec une clé d’accès ou la double authentification.

## The account page

account-title = Votre compte
devices = Appareils
devices-lead = Ces appareils sont connectés à votre compte. Déconnectez ceux que vous ne reconnaissez pas.
devices-sign-out-others = Déconnecter les autres appareils
device-title = { $browser } sur { $system }
device-unknown = Appareil inconnu
device-this = Cet appareil
device-active-now = actif en ce moment
device-active = actif { $ago }
device-sign-out-this = Déconnexion de cet appareil
device-sign-out = Déconnexion de l’appareil { $device }
password-lead = Si vous le modifiez, vos autres appareils seront déconnectés.
password-change = Modifier le mot de passe
password-elsewhere = Votre mot de passe est géré ailleurs et ne peut donc pas être modifié ici.
password-none = Vous vous connectez avec une clé d’accès et n’avez pas de mot de passe.
password-set = Définir un mot de passe
done-end-session = L’appareil a été déconnecté.
done-end-others = Tous vos autres appareils ont été déconnectés.
done-password = Votre mot de passe a été modifié et vos autres appareils ont été déconnectés.
done-remove-factor = La double authentification est désactivée.
done-revoke-key = La clé API a été révoquée.
done-add-passkey = Votre clé d’accès a été ajoutée.
done-rename-passkey = La clé d’accès a été renommée.
done-remove-passkey = La clé d’accès a été supprimée. Vous pouvez aussi l’effacer de votre appareil.

## Passkeys

passkeys = Clés d’accès
passkeys-lead = Une clé d’accès vous connecte avec votre empreinte digitale, votre visage ou le code de votre appareil.
passkey-add = Ajouter une clé d’accès
passkey-sign-in = Utiliser une clé d’accès
passkey-confirm = Confirmer par clé d’accès
passkey-used = dernière utilisation { $ago }
passkey-rename-named = Renommer { $name }
passkey-remove-named = Supprimer { $name }
passkey-rename-title = Renommer la clé d’accès
passkey-remove-title = Supprimer la clé d’accès
passkey-remove-lead = Vous ne pourrez plus vous connecter avec { $name }.
passkey-change-lead = Pour effectuer cette modification, confirmez votre identité.
passkey-create-lead = Suivez les instructions de votre navigateur. Si rien ne s’affiche, appuyez sur le bouton.
passkey-failed = L’opération a été annulée ou a échoué. Vous pouvez réessayer.
passkey-exists = Cet appareil a déjà une clé d’accès pour votre compte.
passkey-unsupported = Il faut un navigateur compatible avec les clés d’accès, avec JavaScript activé.
passkey-not-here = Vous n’avez pas de mot de passe, et les clés d’accès ne fonctionnent pas à cette adresse.

## Two-factor authentication

factor = Double authentification
factor-lead-on = Lorsque vous vous connectez avec votre mot de passe, un code de votre application d’authentification est demandé.
factor-lead-off = Avec le code d’une application d’authentification, un mot de passe volé ne suffit plus pour se connecter.
factor-lead-provider = Vous vous connectez via un autre fournisseur d’identité : configurez-la auprès de lui.
factor-lead-passkey = Votre clé d’accès compte pour deux facteurs. Une application d’authentification n’est nécessaire qu’en complément d’un mot de passe.
factor-codes-left = Codes de récupération restants :
factor-new-codes = Nouveaux codes de récupération
factor-replace-codes = Remplacer les codes
factor-turn-off = Désactiver
factor-turn-off-submit = Désactiver le second facteur
factor-set-up = Configurer un second facteur
factor-needed-title = Cette page exige la double authentification
factor-needed-lead = Votre connexion au compte { $login } s’est faite sans second facteur.
factor-needed-here = Configurez une application d’authentification pour continuer.
factor-needed-provider = Utilisez-en un chez votre fournisseur d’identité, puis reconnectez-vous ici.
factor-needed-passkey = Si vous avez une clé d’accès, vous pouvez aussi l’utiliser pour vous reconnecter.
enrol-lead = Scannez ce code QR avec une application d’authentification, puis saisissez le code qu’elle affiche.
enrol-qr = Code QR de la clé ci-dessous
enrol-open = Ouvrez l’application sur cet appareil
enrol-type = ou saisissez cette clé :
enrol-code = Code de l’application
enrol-submit = Activer
codes-title = Vos codes de récupération
codes-lead = Si vous perdez votre application, chacun de ces codes permet de vous connecter une fois. Enregistrez-les : ils ne seront plus affichés.
codes-first = La double authentification est activée et vos autres appareils ont été déconnectés.
codes-renewed = Vos anciens codes de récupération ne fonctionnent plus.
codes-saved = Je les ai enregistrés

## API keys

api-keys = Clés API
keys-lead = Une clé permet à un script d’agir en votre nom, avec les rôles que vous lui attribuez.
keys-pause = Vos clés sont suspendues si vous ne vous connectez pas pendant { $duration }.
keys-elsewhere = Votre compte est géré par un autre service et ne peut donc pas avoir de clés API ici.
keys-need-password = La création d’une clé exige un mot de passe : définissez-en d’abord un.
key-new = Nouvelle clé API
key-name-hint = à quoi elle sert
key-create = Créer la clé
new-key-title = Copiez votre clé API
new-key-lead = Voici la clé { $name }. Elle ne sera plus affichée.
new-key-header = Envoyez-la sous la forme

## Error pages

denied-role = Vous utilisez le compte { $login }, mais cette page exige un rôle que vous n’avez pas. Le responsable de { $site } peut vous l’attribuer.
denied-listing = Vous utilisez le compte { $login }, mais cette page est réservée à certains comptes. Le responsable de { $site } peut y ajouter le vôtre.
denied-email = Vous utilisez le compte { $login }, mais cette page est réservée à certaines adresses e-mail. Votre compte n’a pas d’adresse vérifiée. Demandez de l’aide au responsable de { $site }.
error-400-title = Cela n’a pas fonctionné
error-400-body = La requête n’a pas pu être comprise. Vérifiez l’adresse, ou revenez en arrière et réessayez.
error-401-title = Votre accès n’est pas valide
error-401-body = Le lien ou le jeton utilisé a expiré ou est incorrect. Revenez à votre point de départ et rouvrez la page, ou demandez un nouveau lien.
error-403-title = Accès refusé
error-403-body = Ce site n’autorise pas cette requête. Si vous pensez que c’est une erreur, adressez-vous à son responsable.
error-404-title = Page introuvable
error-404-body = Il n’y a rien à cette adresse. Vérifiez qu’elle ne contient pas de faute de frappe, ou revenez en arrière.
error-405-title = Cette adresse ne peut pas être utilisée ainsi
error-405-body = Revenez en arrière et utilisez les liens et les boutons du site pour atteindre la page voulue.
error-408-title = L’envoi a pris trop de temps
error-408-body = Votre requête n’est pas arrivée à temps. Vérifiez votre connexion réseau, puis revenez en arrière et renvoyez la requête.
error-413-title = Envoi trop volumineux
error-413-body = Votre envoi dépasse ce que ce site accepte. Revenez en arrière et essayez avec un fichier plus petit ou un texte plus court.
error-429-title = Trop de requêtes
error-429-body = Patientez un peu, puis actualisez la page.
error-431-title = Votre navigateur a envoyé trop de données
error-431-body = Ses cookies pour ce site, ou l’adresse, sont trop longs. Supprimez les cookies de ce site et réessayez.
error-502-title = Ce site ne répond pas
error-502-body = Il est peut-être en train de redémarrer. Actualisez la page dans un instant. Si vous avez envoyé un formulaire, vérifiez s’il a été pris en compte avant de le renvoyer.
error-503-title = De retour dans un instant
error-503-body = Le service est momentanément indisponible. Si votre session était ouverte, elle l’est toujours. Actualisez la page dans un instant.
error-504-title = Ce site a mis trop de temps à répondre
error-504-body = Actualisez la page dans un instant. Si vous avez envoyé un formulaire, vérifiez s’il a été pris en compte avant de le renvoyer.
error-foreign-origin-title = Cette requête vient d’un autre site
error-foreign-origin-body = Un autre site a tenté d’envoyer un formulaire en votre nom. Rien n’a donc été modifié. Si vous vouliez l’envoyer, ouvrez vous-même ce site et faites-le depuis ses pages.
error-registration-closed-title = Les inscriptions sont fermées
error-registration-closed-body = Demandez un compte au responsable de ce site.
error-not-sent-title = Votre session est fermée
error-not-sent-body = Votre formulaire n’a pas été transmis. Connectez-vous, puis revenez en arrière et renvoyez-le.
error-not-sent-unconfirmed-title = Confirmez votre identité
error-not-sent-unconfirmed-body = Votre session est toujours ouverte, mais cette page exige une connexion plus récente. Votre formulaire n’a donc pas été transmis. Confirmez votre identité, puis revenez en arrière et renvoyez-le.
error-not-confirmed-title = Votre connexion n’est pas assez récente
error-not-confirmed-body = Cette page exige une connexion récente, mais votre fournisseur d’identité en a signalé une plus ancienne. Déconnectez-vous auprès de lui, puis réessayez. Si cela ne suffit pas, prévenez le responsable de ce site.
error-cookies-withheld-title = Ce formulaire vient d’un autre site
error-cookies-withheld-body = Les navigateurs ne joignent pas votre session à un formulaire envoyé par un autre site. Celui-ci n’a donc pas été transmis. Si votre session était ouverte, elle l’est toujours. Si vous effectuiez un paiement ou une confirmation, continuez vers le site et vérifiez si l’opération a abouti avant de recommencer.
error-link-ended-title = Ce lien ne fonctionne plus
error-link-ended-body = Il a expiré, a déjà servi ou a été révoqué. Si vous l’avez déjà utilisé, connectez-vous. Sinon, demandez-en un nouveau.
error-console-form-title = Ce formulaire n’est plus valide
error-console-form-body = Il ne provient pas de votre session actuelle. Rien n’a donc été modifié. Rouvrez la page et recommencez.
error-sso-unfinished-title = La connexion n’a pas abouti
error-sso-unfinished-body = Cette tentative a pris trop de temps, a déjà servi ou a commencé dans un autre navigateur. Veuillez vous reconnecter.
error-sso-bad-answer-title = La connexion n’a pas pu être vérifiée
error-sso-bad-answer-body = Ce site n’a pas pu accepter la réponse du fournisseur d’identité. Réessayez et, si le problème persiste, adressez-vous au responsable du site.
error-sso-declined-title = La connexion n’a pas eu lieu
error-sso-declined-body = Elle a été annulée, ou le fournisseur d’identité l’a refusée.
error-sso-not-allowed-title = Ce compte n’est pas autorisé
error-sso-not-allowed-body = Le fournisseur d’identité vous connaît, mais ce site n’accepte pas ce compte. Adressez-vous au responsable du site ou utilisez un autre compte.
error-sso-other-account-title = Ce n’est pas le même compte
error-sso-other-account-body = Pour confirmer votre identité, connectez-vous chez le fournisseur avec le compte que vous utilisez ici.
error-sso-unavailable-title = Cette méthode de connexion est indisponible
error-sso-unavailable-body = Le fournisseur d’identité ne répond pas comme prévu. Réessayez dans un instant ou adressez-vous au responsable de ce site.

## The admin console

console-users = Utilisateurs
console-invitations = Invitations
console-sessions = Sessions
console-routes = Routes
console-audit = Journal d’audit
console-confirm = Toute modification ici exige une connexion plus récente.
console-more = Page suivante
console-all = Tout afficher
console-actions = Actions
console-user = Utilisateur
console-login = Identifiant
console-device = Appareil
console-address = Adresse IP
console-last-used = Dernière activité
console-kept-in = Emplacement
console-in-file = Fichier des utilisateurs
console-in-store = Base de données
console-state = État
console-active = Actif
console-disabled = Désactivé
console-search-users = Partie d’un identifiant, ou uid
console-of-user = Filtrer par identifiant ou uid
console-unknown-user = Aucun utilisateur connu n’a cet identifiant ou cet uid.
console-no-users = Aucun utilisateur trouvé.
console-no-sessions = Aucune session.
console-no-keys = Aucune clé API.
console-provider-users = Les utilisateurs des fournisseurs d’identité ne figurent pas ici. Vous les trouverez dans « Sessions ».
console-kept-by-provider = Le fournisseur d’identité de cet utilisateur décide de ses rôles et de son droit à se connecter.
console-sign-in = Connexion
console-access = Accès
console-reset-link = Créer un lien de réinitialisation
console-unlock = Effacer les tentatives échouées
console-reset-factor = Réinitialiser le second facteur
console-reset-factor-lead = Cette action supprime l’application d’authentification et toutes les clés d’accès, et déconnecte l’utilisateur partout.
console-reset-factor-submit = Les supprimer
console-roles-lines = un par ligne
console-roles-commas = séparés par des virgules
console-save-roles = Enregistrer les rôles
console-disable = Désactiver
console-enable = Activer
console-remove-lead = Cette action supprime l’utilisateur ainsi que ses sessions, ses clés d’accès et ses clés API. Elle est irréversible.
console-remove-submit = Supprimer cet utilisateur
console-end-sessions = Déconnecter partout
console-invite = Inviter quelqu’un
console-invite-mail = La personne reçoit un e-mail contenant un lien pour choisir un mot de passe ou une clé d’accès.
console-invite-no-mail = Vous obtenez un lien à transmettre, qui permet à la personne de choisir un mot de passe ou une clé d’accès.
console-invite-submit = Inviter
console-open-invitations = Invitations en attente
console-no-invitations = Aucune invitation en attente.
console-invited-by = Créée par
console-link-title = Le lien est prêt
console-link-mailed = Il est en cours d’envoi par e-mail.
console-link-not-mailed = Il n’a pas été envoyé par e-mail : transmettez-le vous-même.
console-link-lead = Il est à usage unique, expire dans { $duration } et ne sera plus affiché.
console-route = Route
console-upstream = Serveur amont
console-no-routes = Aucune route.
console-access-session = Utilisateurs connectés
console-access-optional = Tout le monde, identifié si connecté
console-access-public = Tout le monde
console-healthy = Opérationnel
console-unhealthy = Défaillant
console-forward-auth = Uniquement forward-auth
console-health-lead = Il s’agit de l’état vu par cette passerelle. Sans contrôle d’état, une cible est considérée comme opérationnelle jusqu’à ce que des requêtes vers elle échouent.
console-explain = Analyser une requête
console-explain-lead = Voyez quelle route une requête emprunterait et si elle serait acceptée. Rien n’est envoyé à un backend.
console-method = Méthode
console-url = URL ou chemin
console-from = Adresse IP
console-with-factor = L’utilisateur a présenté un second facteur
console-explain-submit = Analyser
console-bad-method = Ce n’est pas une méthode HTTP. Saisissez par exemple POST.
console-bad-url = Saisissez une URL comme https://example.com/billing ou un chemin comme /billing, sans espaces.
console-bad-from = Saisissez une adresse IP comme 192.0.2.7 ou 2001:db8::7.
console-allowed = La requête serait acceptée.
console-refused = La requête serait refusée.
console-answered = La passerelle répondrait elle-même à la requête.
console-search-audit = Identifiant, uid, adresse IP, événement ou autres mots
console-until = Jusqu’au
console-bad-date = Saisissez la date au format 2026-01-31.
console-time = Date et heure
console-event = Événement
console-details = Détails
console-no-events = Aucun événement trouvé.
console-no-recent-events = Aucun résultat dans cette partie du journal. La page suivante recherche parmi les événements plus anciens.
console-audit-off = Aucun événement n’est conservé, car le paramètre audit.keep vaut 0. Ils figurent toujours dans le journal de la passerelle.
console-done-roles = Les rôles ont été enregistrés.
console-done-disable = L’utilisateur a été désactivé et déconnecté partout.
console-done-enable = L’utilisateur a été activé.
console-done-remove = L’utilisateur a été supprimé.
console-done-reset-factor = L’application d’authentification et les clés d’accès de l’utilisateur ont été supprimées.
console-done-unlock = L’utilisateur peut réessayer de se connecter dès maintenant.
console-done-end-sessions = L’utilisateur a été déconnecté partout.
console-done-end-session = La session a été fermée.
console-done-revoke-key = La clé API a été révoquée.
console-done-revoke-invitation = L’invitation a été révoquée.

## Mails with a link, which follows the body

mail-link-expiry = Ce lien est à usage unique et expire dans { $duration }.
mail-invitation-subject = Invitation à rejoindre { $site }
mail-invitation-body = Vous avez reçu une invitation à rejoindre { $site } avec l’identifiant { $login }. Ouvrez ce lien pour configurer votre compte :
mail-invitation-ignore = Si vous n’attendiez pas cet e-mail, vous pouvez l’ignorer. Aucun compte n’est créé tant que le lien n’est pas utilisé.
mail-reset-subject = Réinitialisez votre mot de passe pour { $site }
mail-reset-body = Quelqu’un a demandé à réinitialiser le mot de passe du compte { $login } sur { $site }. Ouvrez ce lien pour en choisir un nouveau :
mail-reset-ignore = Si vous ne voulez pas de nouveau mot de passe, ignorez cet e-mail. Votre mot de passe restera inchangé.
mail-verification-subject = Confirmez votre adresse e-mail pour { $site }
mail-verification-body = Quelqu’un s’est inscrit sur { $site } avec l’identifiant { $login }. Ouvrez ce lien pour choisir votre mot de passe et finaliser votre compte :
mail-verification-ignore = Si ce n’était pas vous, ignorez cet e-mail. Aucun compte n’est créé tant que le lien n’est pas utilisé.

## Mails about a change

mail-notice-time = Date et heure : { $time }
mail-notice-address = Adresse IP : { $address }
mail-notice-advice = Si vous êtes au courant de cette modification, vous n’avez rien à faire. Sinon, prévenez immédiatement le responsable de { $site } et vérifiez votre mot de passe, vos clés d’accès et vos appareils sur la page de votre compte.
mail-password-changed-subject = Votre mot de passe pour { $site } a été modifié
mail-password-changed-body = Le mot de passe du compte { $login } sur { $site } a été modifié.
mail-password-set-subject = Votre mot de passe pour { $site } a été modifié par un administrateur
mail-password-set-body = Un administrateur a défini un nouveau mot de passe pour le compte { $login } sur { $site }. Les éventuelles clés d’accès du compte ont été supprimées.
mail-factor-added-subject = La double authentification est activée pour { $site }
mail-factor-added-body = Une application d’authentification a été configurée comme second facteur du compte { $login } sur { $site }.
mail-factor-removed-subject = La double authentification est désactivée pour { $site }
mail-factor-removed-body = L’application d’authentification qui servait de second facteur au compte { $login } sur { $site } a été supprimée.
mail-factor-reset-subject = Votre double authentification pour { $site } a été réinitialisée
mail-factor-reset-body = Un administrateur a supprimé le second facteur et les éventuelles clés d’accès du compte { $login } sur { $site }.
mail-codes-renewed-subject = Vous avez de nouveaux codes de récupération pour { $site }
mail-codes-renewed-body = De nouveaux codes de récupération ont été créés pour le compte { $login } sur { $site }. Les anciens ne fonctionnent plus.
mail-passkey-added-subject = Une clé d’accès a été ajoutée pour { $site }
mail-passkey-added-body = Une clé d’accès a été ajoutée au compte { $login } sur { $site }.
mail-passkey-renamed-subject = Une clé d’accès a été renommée pour { $site }
mail-passkey-renamed-body = Une clé d’accès du compte { $login } sur { $site } a été renommée.
mail-passkey-removed-subject = Une clé d’accès a été supprimée pour { $site }
mail-passkey-removed-body = Une clé d’accès a été supprimée du compte { $login } sur { $site }.
mail-passkeys-reset-subject = Vos clés d’accès pour { $site } ont été supprimées
mail-passkeys-reset-body = Le mot de passe de { $login } sur { $site } a été réinitialisé avec un lien d’un administrateur, ce qui a supprimé toutes les clés d’accès du compte.
