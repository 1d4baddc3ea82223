### Model-translated from en.ftl, and not checked by a native speaker. docs/languages.md says how to correct a text.

## Lengths of time, in the dative: they follow "vor", "in" or "nach".

time-seconds = { $count ->
    [one] { $count } Sekunde
   *[other] { $count } Sekunden
}
time-minutes = { $count ->
    [one] { $count } Minute
   *[other] { $count } Minuten
}
time-hours = { $count ->
    [one] { $count } Stunde
   *[other] { $count } Stunden
}
time-days = { $count ->
    [one] { $count } Tag
   *[other] { $count } Tagen
}
time-just-now = gerade eben
time-ago = vor { $duration }
time-in = in { $duration }

## Shared words

continue = Weiter
continue-to-site = Weiter zur Website
try-again = Erneut versuchen
search = Suchen
rename = Umbenennen
remove = Entfernen
revoke = Widerrufen
revoke-named = { $name } widerrufen
copied = Ich habe ihn kopiert
optional = optional
or = oder
on = Ein
off = Aus
created = { $ago } erstellt
expires = läuft in { $duration } ab
sign-in = Anmelden
sign-in-again = Erneut anmelden
sign-out = Abmelden
back-to-sign-in = Zurück zur Anmeldung
back-to-account = Zurück zum Konto
use-another-account = Anderes Konto verwenden
create-account = Konto erstellen
save-password = Passwort speichern
your-password = Ihr Passwort
password-length = mindestens { $count } Zeichen
or-recovery-code = oder Wiederherstellungscode
help-lead = Gibt es Probleme?
help-link = Hilfe erhalten
help-mail = Schreiben Sie an { $address }
request-id = Anfrage-ID:
request-id-help = Wenn Sie um Hilfe bitten, nennen Sie diese Anfrage-ID:
nav-label = Hauptmenü
nav-apps = Anwendungen
nav-account = Konto
nav-console = Verwaltung

## Field labels

field-login = Benutzername oder E-Mail
field-email = E-Mail
field-password = Passwort
field-currentPassword = Aktuelles Passwort
field-newPassword = Neues Passwort
field-otp = Code
field-name = Name
field-displayName = Anzeigename
field-roles = Rollen
field-expiresIn = Läuft ab

## Form errors. $field is a label, and $reason is in English.

fault-required = „{ $field }“ ist ein Pflichtfeld.
fault-too-short = „{ $field }“ muss mindestens { $count } Zeichen lang sein.
fault-too-long = „{ $field }“ darf höchstens { $count } Zeichen lang sein.
fault-too-many-bytes = „{ $field }“ darf höchstens { $count } Byte lang sein.
fault-name = „{ $field }“ muss 1 bis { $count } Zeichen lang sein und darf keine Steuerzeichen enthalten.
fault-control = „{ $field }“ darf keine Steuerzeichen enthalten.
fault-email = „{ $field }“ muss eine E-Mail-Adresse sein, zum Beispiel ann@example.com.
fault-common = { $field }: Die Eingabe ist zu verbreitet oder zu leicht zu erraten. Wählen Sie etwas Längeres, etwa mehrere Wörter ohne Zusammenhang.
fault-role = Jede Rolle muss 1 bis { $count } Byte lang sein und darf keine Steuerzeichen enthalten.
fault-many-roles = Erlaubt sind höchstens { $count } Rollen mit insgesamt 32 KiB.
fault-foreign-role = Ein Schlüssel kann nur Rollen haben, die Sie selbst haben.
fault-other = „{ $field }“ ist ungültig ({ $reason }).
taken-email = Diese E-Mail-Adresse wird bereits verwendet.
taken-login = Dieser Benutzername ist bereits vergeben.
refused-login = Benutzername oder Passwort ist falsch.
refused-password = Das ist nicht Ihr aktuelles Passwort.
refused-code = Dieser Code ist falsch oder wurde bereits verwendet.
refused-passkey = Dieser Passkey wurde nicht akzeptiert. Versuchen Sie es erneut oder wählen Sie eine andere Methode.
refused-ticket = Diese Anmeldung ist abgelaufen. Bitte beginnen Sie von vorn.
refused-other = Das hat nicht geklappt.
conflict-many-keys = Sie können höchstens { $count } API-Schlüssel haben. Widerrufen Sie zuerst einen.
conflict-many-passkeys = Sie können höchstens { $count } Passkeys haben. Entfernen Sie zuerst einen.
conflict-many-invitations = Es können höchstens { $count } Einladungen gleichzeitig offen sein. Widerrufen Sie zuerst eine.
conflict-last-passkey = Dieser Passkey ist Ihre einzige Anmeldemethode. Legen Sie zuerst ein Passwort fest oder fügen Sie einen weiteren Passkey hinzu.
conflict-last-admin = Sie sind der letzte Administrator in Benutzerdatei und Datenspeicher. Machen Sie zuerst jemand anderen zum Administrator.
conflict-no-public-url = Links werden aus der Einstellung publicUrl gebildet, die nicht gesetzt ist.
conflict-disabled = Dieser Benutzer ist deaktiviert.
conflict-has-factor = Die Zwei-Faktor-Authentifizierung ist bereits eingerichtet.
conflict-old-session = Diese Sitzung ist dafür zu alt. Melden Sie sich ab und wieder an.
conflict-changed = Der Benutzer wurde inzwischen geändert. Versuchen Sie es erneut.
conflict-other = Das ist nicht möglich ({ $reason }).
form-not-found = Dieser Eintrag existiert nicht mehr.
form-unchangeable = Das lässt sich hier nicht ändern. Wenden Sie sich an die Stelle, die das Konto verwaltet.
form-unavailable = Der Dienst ist gerade nicht verfügbar. Versuchen Sie es gleich noch einmal.
form-not-recent = Es wurde nichts geändert, weil Ihre Anmeldung zu lange zurückliegt.
form-throttled = Zu viele Versuche. Versuchen Sie es in { $duration } erneut.

## Signing in, up and out

sign-in-title = Anmelden
sign-in-lead = Sie haben schon ein Konto?
to-continue = um mit { $site } fortzufahren
continue-with = Weiter mit { $provider }
sign-up-title = Konto erstellen
sign-up-lead = Neu hier?
sign-up-verify = Sie erhalten eine E-Mail mit einem Link, über den Sie Ihr Passwort festlegen.
code-title = Code eingeben
code-lead = Sie finden ihn in Ihrer Authenticator-App. Falls Sie die App nicht mehr haben, verwenden Sie einen Wiederherstellungscode.
sign-out-title = Abmelden?
sign-out-lead = Damit endet Ihre Sitzung in diesem Browser. Ihre anderen Geräte bleiben angemeldet.
done-sign-out = Sie sind abgemeldet.
done-sign-out-here = Sie sind hier abgemeldet, aber nicht bei Ihrem Anbieter. Melden Sie sich auch dort ab.
done-link = Gespeichert. Sie können sich jetzt anmelden.
confirm-title = Identität bestätigen
confirm-lead = Sie sind als { $login } angemeldet.
confirm-for-route = Die aufgerufene Seite erfordert eine erneute Anmeldung.
confirm-first = Zuerst Identität bestätigen

## Invitations, resets and verification

forgot-link = Passwort vergessen?
forgot-title = Passwort zurücksetzen
forgot-lead = Sie erhalten eine E-Mail mit einem Link, über den Sie ein neues Passwort festlegen.
forgot-submit = Link senden
sent-title = Sehen Sie in Ihr Postfach
sent-reset = Falls es dieses Konto gibt und sein Passwort hier zurückgesetzt werden kann, ist ein Link an die zugehörige E-Mail-Adresse unterwegs. Der Link läuft in { $duration } ab.
sent-verification = Ein Link ist an diese Adresse unterwegs. Öffnen Sie ihn, um Ihr Konto fertig einzurichten. Der Link läuft in { $duration } ab.
invitation-title = Willkommen bei { $site }
invitation-lead = Sie wurden als { $login } eingeladen. Wählen Sie, wie Sie sich anmelden möchten.
invitation-or-passkey = oder ohne Passwort
reset-title = Neues Passwort festlegen
reset-lead = Es gilt für { $login }. Beim Speichern werden Sie auf allen Ihren Geräten abgemeldet.
reset-lead-admin = Es gilt für { $login }. Beim Speichern werden Sie auf allen Ihren Geräten abgemeldet. Außerdem werden Ihre vorhandenen Passkeys entfernt.
verification-title = Konto fertig einrichten
verification-lead = Legen Sie das Passwort für { $login } fest.
first-admin-title = { $site } einrichten
first-admin-lead = Legen Sie den Benutzernamen und das Passwort des ersten Administrators fest.

## Applications

apps-title = Ihre Anwendungen
apps-none = Für Sie sind noch keine Anwendungen aufgeführt. Der Betreiber von { $site } kann Ihnen Zugriff geben.
apps-more = Weitere Anwendungen stehen bereit, wenn Sie sich mit einem Passkey oder mit Zwei-Faktor-Authentifizierung anmelden.

## The account page

account-title = Ihr Konto
devices = Geräte
devices-lead = Auf diesen Geräten sind Sie angemeldet. Melden Sie alle ab, die Sie nicht kennen.
devices-sign-out-others = Alle anderen Geräte abmelden
device-title = { $browser } auf { $system }
device-unknown = Unbekanntes Gerät
device-this = Dieses Gerät
device-active-now = jetzt aktiv
device-active = { $ago } aktiv
device-sign-out-this = Dieses Gerät abmelden
device-sign-out = { $device } abmelden
password-lead = Wenn Sie es ändern, werden Ihre anderen Geräte abgemeldet.
password-change = Passwort ändern
password-elsewhere = Ihr Passwort wird an anderer Stelle verwaltet und lässt sich hier nicht ändern.
password-none = Sie melden sich mit einem Passkey an und haben kein Passwort.
password-set = Passwort festlegen
done-end-session = Das Gerät wurde abgemeldet.
done-end-others = Alle Ihre anderen Geräte wurden abgemeldet.
done-password = Ihr Passwort wurde geändert und Ihre anderen Geräte wurden abgemeldet.
done-remove-factor = Die Zwei-Faktor-Authentifizierung ist deaktiviert.
done-revoke-key = Der API-Schlüssel wurde widerrufen.
done-add-passkey = Ihr Passkey wurde hinzugefügt.
done-rename-passkey = Der Passkey wurde umbenannt.
done-remove-passkey = Der Passkey wurde entfernt. Sie können ihn auch von Ihrem Gerät löschen.

## Passkeys

passkeys = Passkeys
passkeys-lead = Mit einem Passkey melden Sie sich per Fingerabdruck, Gesichtserkennung oder Geräte-PIN an.
passkey-add = Passkey hinzufügen
passkey-sign-in = Mit Passkey anmelden
passkey-confirm = Mit Passkey bestätigen
passkey-used = zuletzt verwendet: { $ago }
passkey-rename-named = { $name } umbenennen
passkey-remove-named = { $name } entfernen
passkey-rename-title = Passkey umbenennen
passkey-remove-title = Passkey entfernen
passkey-remove-lead = Mit { $name } können Sie sich dann nicht mehr anmelden.
passkey-change-lead = Bestätigen Sie für diese Änderung Ihre Identität.
passkey-create-lead = Folgen Sie der Aufforderung Ihres Browsers. Falls keine erscheint, wählen Sie die Schaltfläche.
passkey-failed = Der Vorgang wurde abgebrochen oder ist fehlgeschlagen. Sie können es erneut versuchen.
passkey-exists = Auf diesem Gerät gibt es bereits einen Passkey für Ihr Konto.
passkey-unsupported = Dafür brauchen Sie einen Browser, der Passkeys unterstützt und in dem JavaScript aktiviert ist.
passkey-not-here = Sie haben kein Passwort, und Passkeys funktionieren unter dieser Adresse nicht.

## Two-factor authentication

factor = Zwei-Faktor-Authentifizierung
factor-lead-on = Bei der Anmeldung mit Passwort wird ein Code aus Ihrer Authenticator-App abgefragt.
factor-lead-off = Mit einem Code aus einer Authenticator-App reicht ein gestohlenes Passwort nicht mehr zur Anmeldung.
factor-lead-provider = Sie melden sich bei einem anderen Anbieter an. Richten Sie den zweiten Faktor deshalb dort ein.
factor-lead-passkey = Ihr Passkey zählt als zwei Faktoren. Eine Authenticator-App ist nur zusammen mit einem Passwort nötig.
factor-codes-left = Verbleibende Wiederherstellungscodes:
factor-new-codes = Neue Wiederherstellungscodes
factor-replace-codes = Codes ersetzen
factor-turn-off = Deaktivieren
factor-turn-off-submit = Zweiten Faktor deaktivieren
factor-set-up = Zweiten Faktor einrichten
factor-needed-title = Diese Seite erfordert Zwei-Faktor-Authentifizierung
factor-needed-lead = Sie haben sich als { $login } ohne zweiten Faktor angemeldet.
factor-needed-here = Richten Sie eine Authenticator-App ein, um fortzufahren.
factor-needed-provider = Verwenden Sie ihn bei Ihrem Anbieter und melden Sie sich dann hier erneut an.
factor-needed-passkey = Wenn Sie einen Passkey haben, können Sie sich auch damit erneut anmelden.
enrol-lead = Scannen Sie den QR-Code mit einer Authenticator-App und geben Sie dann den dort angezeigten Code ein.
enrol-qr = QR-Code des unten stehenden Schlüssels
enrol-open = Öffnen Sie die App auf diesem Gerät
enrol-type = oder geben Sie diesen Schlüssel ein:
enrol-code = Code aus der App
enrol-submit = Aktivieren
codes-title = Ihre Codes zur Wiederherstellung
codes-lead = Falls Sie Ihre App verlieren, können Sie sich mit jedem dieser Codes einmal anmelden. Speichern Sie die Codes, denn sie werden nur jetzt angezeigt.
codes-first = Die Zwei-Faktor-Authentifizierung ist aktiviert und Ihre anderen Geräte wurden abgemeldet.
codes-renewed = Ihre bisherigen Wiederherstellungscodes gelten nicht mehr.
codes-saved = Ich habe sie gespeichert

## API keys

api-keys = API-Schlüssel
keys-lead = Mit einem Schlüssel kann ein Skript in Ihrem Namen handeln, und zwar mit den Rollen, die Sie ihm geben.
keys-pause = Nach { $duration } ohne Anmeldung werden Ihre Schlüssel pausiert.
keys-elsewhere = Ihr Konto wird von einem anderen Dienst verwaltet und kann hier deshalb keine API-Schlüssel haben.
keys-need-password = Zum Erstellen eines Schlüssels brauchen Sie ein Passwort. Legen Sie zuerst eines fest.
key-new = Neuer API-Schlüssel
key-name-hint = Verwendungszweck
key-create = Schlüssel erstellen
new-key-title = API-Schlüssel kopieren
new-key-lead = Dies ist der Schlüssel { $name }. Er wird nur jetzt angezeigt.
new-key-header = Senden Sie ihn als

## Error pages

denied-role = Sie sind als { $login } angemeldet, aber diese Seite erfordert eine Rolle, die Sie nicht haben. Der Betreiber von { $site } kann sie Ihnen zuweisen.
denied-listing = Sie sind als { $login } angemeldet, aber diese Seite steht nur bestimmten Konten offen. Der Betreiber von { $site } kann Ihres hinzufügen.
denied-email = Sie sind als { $login } angemeldet, aber diese Seite steht nur bestimmten E-Mail-Adressen offen. Ihr Konto hat keine bestätigte Adresse. Bitten Sie den Betreiber von { $site } um Hilfe.
error-400-title = Das hat nicht geklappt
error-400-body = Die Anfrage wurde nicht verstanden. Prüfen Sie die Adresse oder gehen Sie zurück und versuchen Sie es erneut.
error-401-title = Ihr Zugang ist ungültig
error-401-body = Der verwendete Link oder das Token ist abgelaufen oder falsch. Kehren Sie zur vorherigen Seite zurück und öffnen Sie diese Seite erneut, oder fordern Sie einen neuen Link an.
error-403-title = Sie haben keinen Zugriff
error-403-body = Diese Website erlaubt diese Anfrage nicht. Wenn Sie das für einen Fehler halten, wenden Sie sich an den Betreiber.
error-404-title = Seite nicht gefunden
error-404-body = Unter dieser Adresse gibt es nichts. Prüfen Sie sie auf Tippfehler oder gehen Sie zurück.
error-405-title = Diese Adresse lässt sich so nicht verwenden
error-405-body = Gehen Sie zurück und nutzen Sie die Links und Schaltflächen der Website, um an Ihr Ziel zu kommen.
error-408-title = Das Senden hat zu lange gedauert
error-408-body = Ihre Anfrage ist nicht rechtzeitig angekommen. Prüfen Sie Ihre Verbindung, gehen Sie dann zurück und senden Sie die Anfrage erneut.
error-413-title = Das ist zu groß
error-413-body = Sie haben mehr gesendet, als diese Website annimmt. Gehen Sie zurück und versuchen Sie es mit einer kleineren Datei oder einem kürzeren Text.
error-429-title = Zu viele Anfragen
error-429-body = Warten Sie kurz und laden Sie die Seite dann neu.
error-431-title = Ihr Browser hat zu viel gesendet
error-431-body = Die Cookies für diese Website oder die Adresse sind zu lang. Löschen Sie die Cookies dieser Website und versuchen Sie es erneut.
error-502-title = Diese Website antwortet nicht
error-502-body = Vielleicht startet sie gerade neu. Laden Sie die Seite in Kürze neu. Falls Sie ein Formular gesendet haben, prüfen Sie, ob es angekommen ist, bevor Sie es erneut senden.
error-503-title = Gleich wieder da
error-503-body = Der Dienst ist gerade nicht verfügbar. Falls Sie angemeldet waren, sind Sie es weiterhin. Laden Sie die Seite in Kürze neu.
error-504-title = Diese Website hat nicht rechtzeitig geantwortet
error-504-body = Laden Sie die Seite in Kürze neu. Falls Sie ein Formular gesendet haben, prüfen Sie, ob es angekommen ist, bevor Sie es erneut senden.
error-foreign-origin-title = Das kam von einer anderen Website
error-foreign-origin-body = Eine andere Website hat versucht, in Ihrem Namen ein Formular zu senden. Deshalb wurde nichts geändert. Wenn Sie es senden wollten, öffnen Sie diese Website selbst und senden Sie es von dort.
error-registration-closed-title = Die Registrierung ist geschlossen
error-registration-closed-body = Bitten Sie den Betreiber dieser Website um ein Konto.
error-not-sent-title = Sie sind abgemeldet
error-not-sent-body = Ihr Formular wurde nicht übermittelt. Melden Sie sich an, gehen Sie dann zurück und senden Sie es erneut.
error-not-sent-unconfirmed-title = Identität bestätigen
error-not-sent-unconfirmed-body = Sie sind noch angemeldet, aber diese Seite erfordert eine erneute Anmeldung. Ihr Formular wurde deshalb nicht übermittelt. Bestätigen Sie Ihre Identität, gehen Sie dann zurück und senden Sie es noch einmal.
error-not-confirmed-title = Ihre Anmeldung liegt zu lange zurück
error-not-confirmed-body = Diese Seite erfordert eine kürzlich erfolgte Anmeldung, aber Ihr Anbieter hat eine ältere gemeldet. Melden Sie sich beim Anbieter ab und versuchen Sie es erneut. Wenn das nicht hilft, informieren Sie den Betreiber dieser Website.
error-cookies-withheld-title = Das Formular kam von einer anderen Website
error-cookies-withheld-body = Browser senden Ihre Anmeldung nicht mit, wenn ein Formular von einer anderen Website kommt. Es wurde deshalb nicht übermittelt. Falls Sie angemeldet waren, sind Sie es weiterhin. Wenn Sie gerade etwas bezahlt oder bestätigt haben, gehen Sie weiter zur Website und prüfen Sie, ob es geklappt hat, bevor Sie es wiederholen.
error-link-ended-title = Dieser Link gilt nicht mehr
error-link-ended-body = Er ist abgelaufen, wurde bereits verwendet oder wurde widerrufen. Wenn Sie ihn schon verwendet haben, melden Sie sich an. Andernfalls fordern Sie einen neuen an.
error-console-form-title = Das Formular ist veraltet
error-console-form-body = Es stammt nicht aus Ihrer aktuellen Sitzung, deshalb wurde nichts geändert. Öffnen Sie die Seite erneut und wiederholen Sie den Vorgang.
error-sso-unfinished-title = Die Anmeldung wurde nicht abgeschlossen
error-sso-unfinished-body = Der Anmeldeversuch hat zu lange gedauert, wurde bereits verwendet oder wurde in einem anderen Browser begonnen. Bitte melden Sie sich erneut an.
error-sso-bad-answer-title = Die Anmeldung ließ sich nicht überprüfen
error-sso-bad-answer-body = Diese Website konnte die Antwort des Anbieters nicht akzeptieren. Versuchen Sie es erneut. Wenn es wieder passiert, wenden Sie sich an den Betreiber der Website.
error-sso-declined-title = Sie wurden nicht angemeldet
error-sso-declined-body = Die Anmeldung wurde abgebrochen oder vom Anbieter abgelehnt.
error-sso-not-allowed-title = Dieses Konto hat keinen Zugriff
error-sso-not-allowed-body = Der Anbieter kennt Sie, aber diese Website lässt das Konto nicht zu. Wenden Sie sich an ihren Betreiber oder verwenden Sie ein anderes Konto.
error-sso-other-account-title = Das war ein anderes Konto
error-sso-other-account-body = Um Ihre Identität zu bestätigen, melden Sie sich beim Anbieter mit dem Konto an, das Sie hier verwenden.
error-sso-unavailable-title = Diese Anmeldemethode ist nicht verfügbar
error-sso-unavailable-body = Der Anbieter antwortet nicht wie erwartet. Versuchen Sie es gleich noch einmal oder wenden Sie sich an den Betreiber dieser Website.

## The admin console

console-users = Benutzer
console-invitations = Einladungen
console-sessions = Sitzungen
console-routes = Routen
console-audit = Audit-Log
console-confirm = Änderungen erfordern hier eine erneute Anmeldung.
console-more = Nächste Seite
console-all = Alle anzeigen
console-actions = Aktionen
console-user = Benutzer
console-login = Benutzername
console-device = Gerät
console-address = IP-Adresse
console-last-used = Zuletzt verwendet
console-kept-in = Speicherort
console-in-file = Benutzerdatei
console-in-store = Datenspeicher
console-state = Status
console-active = Aktiv
console-disabled = Deaktiviert
console-search-users = Teil eines Benutzernamens oder eine uid
console-of-user = Nach Benutzername oder uid filtern
console-unknown-user = Es ist kein Benutzer mit diesem Benutzernamen oder dieser uid bekannt.
console-no-users = Keine Benutzer gefunden.
console-no-sessions = Es gibt keine Sitzungen.
console-no-keys = Es gibt keine API-Schlüssel.
console-provider-users = Benutzer von Anbietern sind hier nicht aufgeführt. Sie finden sie unter „Sitzungen“.
console-kept-by-provider = Der Anbieter dieses Benutzers bestimmt dessen Rollen und ob er sich anmelden darf.
console-sign-in = Anmeldung
console-access = Zugriff
console-reset-link = Passwort-Link erstellen
console-unlock = Fehlversuche löschen
console-reset-factor = Zweiten Faktor zurücksetzen
console-reset-factor-lead = Dadurch werden die Authenticator-App und alle Passkeys entfernt und der Benutzer wird überall abgemeldet.
console-reset-factor-submit = Alle entfernen
console-roles-lines = eine pro Zeile
console-roles-commas = durch Kommas getrennt
console-save-roles = Rollen speichern
console-disable = Deaktivieren
console-enable = Aktivieren
console-remove-lead = Dadurch wird der Benutzer samt Sitzungen, Passkeys und API-Schlüsseln gelöscht. Das lässt sich nicht rückgängig machen.
console-remove-submit = Benutzer entfernen
console-end-sessions = Überall abmelden
console-invite = Person einladen
console-invite-mail = Die Person erhält eine E-Mail mit einem Link, über den sie ein Passwort oder einen Passkey einrichtet.
console-invite-no-mail = Sie erhalten einen Link zum Weitergeben, über den die Person ein Passwort oder einen Passkey einrichtet.
console-invite-submit = Einladen
console-open-invitations = Offene Einladungen
console-no-invitations = Es gibt keine offenen Einladungen.
console-invited-by = Eingeladen von
console-link-title = Der Link ist bereit
console-link-mailed = Eine E-Mail mit dem Link ist unterwegs.
console-link-not-mailed = Er wurde nicht per E-Mail gesendet. Geben Sie ihn bitte selbst weiter.
console-link-lead = Der Link funktioniert einmal, läuft in { $duration } ab und wird nur jetzt angezeigt.
console-route = Route
console-upstream = Upstream
console-no-routes = Es gibt keine Routen.
console-access-session = Angemeldete
console-access-optional = Alle, mit Identität falls angemeldet
console-access-public = Alle
console-healthy = Intakt
console-unhealthy = Gestört
console-forward-auth = Nur forward-auth
console-health-lead = Dies ist der Zustand aus Sicht dieses Gateways. Ohne Health-Check gilt ein Ziel als intakt, bis Anfragen dorthin fehlschlagen.
console-explain = Anfrage analysieren
console-explain-lead = Sehen Sie, welche Route eine Anfrage nehmen würde und ob sie durchgelassen würde. Es wird nichts an ein Backend gesendet.
console-method = Methode
console-url = URL oder Pfad
console-from = IP-Adresse
console-with-factor = Der Benutzer hat einen zweiten Faktor verwendet
console-explain-submit = Analysieren
console-bad-method = Das ist keine HTTP-Methode. Geben Sie zum Beispiel POST ein.
console-bad-url = Geben Sie eine URL wie https://example.com/billing oder einen Pfad wie /billing ohne Leerzeichen ein.
console-bad-from = Geben Sie eine IP-Adresse wie 192.0.2.7 oder 2001:db8::7 ein.
console-allowed = Die Anfrage würde durchgelassen.
console-refused = Die Anfrage würde abgelehnt.
console-answered = Das Gateway würde die Anfrage selbst beantworten.
console-search-audit = Benutzername, uid, IP-Adresse, Ereignis oder andere Begriffe
console-until = Bis zu diesem Tag
console-bad-date = Geben Sie das Datum im Format 2026-01-31 ein.
console-time = Zeit
console-event = Ereignis
console-details = Details
console-no-events = Keine Ereignisse gefunden.
console-no-recent-events = In diesem Teil des Logs wurde nichts gefunden. Die nächste Seite durchsucht ältere Ereignisse.
console-audit-off = Es werden keine Ereignisse aufbewahrt, weil die Einstellung audit.keep auf 0 steht. Im Log des Gateways stehen sie weiterhin.
console-done-roles = Die Rollen wurden gespeichert.
console-done-disable = Der Benutzer wurde deaktiviert und überall abgemeldet.
console-done-enable = Der Benutzer wurde aktiviert.
console-done-remove = Der Benutzer wurde entfernt.
console-done-reset-factor = Die Authenticator-App und die Passkeys des Benutzers wurden entfernt.
console-done-unlock = Der Benutzer kann sofort wieder versuchen, sich anzumelden.
console-done-end-sessions = Der Benutzer wurde überall abgemeldet.
console-done-end-session = Die Sitzung wurde beendet.
console-done-revoke-key = Der API-Schlüssel wurde widerrufen.
console-done-revoke-invitation = Die Einladung wurde widerrufen.

## Mails with a link, which follows the body

mail-link-expiry = Der Link funktioniert einmal und läuft in { $duration } ab.
mail-invitation-subject = Ihre Einladung zu { $site }
mail-invitation-body = Sie wurden mit dem Benutzernamen { $login } zu { $site } eingeladen. Öffnen Sie diesen Link, um Ihr Konto einzurichten:
mail-invitation-ignore = Falls Sie diese E-Mail nicht erwartet haben, können Sie sie ignorieren. Ein Konto wird erst erstellt, wenn der Link verwendet wird.
mail-reset-subject = Passwort für { $site } zurücksetzen
mail-reset-body = Jemand möchte das Passwort von { $login } bei { $site } zurücksetzen. Öffnen Sie diesen Link, um ein neues festzulegen:
mail-reset-ignore = Wenn Sie kein neues Passwort möchten, ignorieren Sie diese E-Mail. Ihr Passwort bleibt unverändert.
mail-verification-subject = Bestätigen Sie Ihre E-Mail-Adresse für { $site }
mail-verification-body = Jemand hat { $login } bei { $site } registriert. Öffnen Sie diesen Link, um Ihr Passwort festzulegen und Ihr Konto fertig einzurichten:
mail-verification-ignore = Falls Sie das nicht waren, ignorieren Sie diese E-Mail. Ein Konto wird erst erstellt, wenn der Link verwendet wird.

## Mails about a change

mail-notice-time = Zeitpunkt: { $time }
mail-notice-address = IP-Adresse: { $address }
mail-notice-advice = Wenn Sie von dieser Änderung wissen, müssen Sie nichts tun. Andernfalls informieren Sie sofort den Betreiber von { $site } und prüfen Sie auf Ihrer Kontoseite Ihr Passwort, Ihre Passkeys und Ihre Geräte.
mail-password-changed-subject = Ihr Passwort für { $site } wurde geändert
mail-password-changed-body = Das Passwort von { $login } bei { $site } wurde geändert.
mail-password-set-subject = Ihr Passwort für { $site } wurde von einem Administrator geändert
mail-password-set-body = Ein Administrator hat für { $login } bei { $site } ein neues Passwort festgelegt. Alle vorhandenen Passkeys des Kontos wurden entfernt.
mail-factor-added-subject = Die Zwei-Faktor-Authentifizierung für { $site } ist aktiviert
mail-factor-added-body = Für { $login } bei { $site } wurde eine Authenticator-App als zweiter Faktor eingerichtet.
mail-factor-removed-subject = Die Zwei-Faktor-Authentifizierung für { $site } ist deaktiviert
mail-factor-removed-body = Die Authenticator-App wurde als zweiter Faktor von { $login } bei { $site } entfernt.
mail-factor-reset-subject = Ihre Zwei-Faktor-Authentifizierung für { $site } wurde zurückgesetzt
mail-factor-reset-body = Ein Administrator hat den zweiten Faktor und alle vorhandenen Passkeys von { $login } bei { $site } entfernt.
mail-codes-renewed-subject = Sie haben neue Wiederherstellungscodes für { $site }
mail-codes-renewed-body = Für { $login } bei { $site } wurden neue Wiederherstellungscodes erstellt. Die bisherigen gelten nicht mehr.
mail-passkey-added-subject = Ein Passkey für { $site } wurde hinzugefügt
mail-passkey-added-body = Dem Konto { $login } bei { $site } wurde ein Passkey hinzugefügt.
mail-passkey-renamed-subject = Ein Passkey für { $site } wurde umbenannt
mail-passkey-renamed-body = Ein Passkey des Kontos { $login } bei { $site } wurde umbenannt.
mail-passkey-removed-subject = Ein Passkey für { $site } wurde entfernt
mail-passkey-removed-body = Aus dem Konto { $login } bei { $site } wurde ein Passkey entfernt.
mail-passkeys-reset-subject = Ihre Passkeys für { $site } wurden entfernt
mail-passkeys-reset-body = Das Passwort von { $login } bei { $site } wurde über einen Link der Administration zurückgesetzt. Dabei wurden alle Passkeys des Kontos entfernt.
