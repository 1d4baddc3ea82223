### Model-translated from en.ftl, and not checked by a native speaker. docs/languages.md says how to correct a text.

## Lengths of time

time-seconds = { $count ->
    [one] { $count } segundo
   *[other] { $count } segundos
}
time-minutes = { $count ->
    [one] { $count } minuto
   *[other] { $count } minutos
}
time-hours = { $count ->
    [one] { $count } hora
   *[other] { $count } horas
}
time-days = { $count ->
    [one] { $count } día
   *[other] { $count } días
}
time-just-now = hace un momento
time-ago = hace { $duration }
time-in = en { $duration }

## Shared words

continue = Continuar
continue-to-site = Continuar al sitio
try-again = Reintentar
search = Buscar
rename = Renombrar
remove = Eliminar
revoke = Revocar
revoke-named = Revocar { $name }
copied = Ya la he copiado
optional = opcional
or = o
on = Activada
off = Desactivada
created = creada { $ago }
expires = caduca en { $duration }
sign-in = Iniciar sesión
sign-in-again = Volver a iniciar sesión
sign-out = Cerrar sesión
back-to-sign-in = Volver al inicio de sesión
back-to-account = Volver a tu cuenta
use-another-account = Usar otra cuenta
create-account = Crear cuenta
save-password = Guardar contraseña
your-password = Tu contraseña
password-length = { $count } caracteres o más
or-recovery-code = o un código de recuperación
help-lead = ¿Tienes problemas?
help-link = Obtener ayuda
help-mail = Escribe a { $address }
request-id = ID de solicitud:
request-id-help = Si pides ayuda, indica este ID de solicitud:
nav-label = Principal
nav-apps = Aplicaciones
nav-account = Cuenta
nav-console = Administración

## Field labels

field-login = Usuario o correo electrónico
field-email = Correo electrónico
field-password = Contraseña
field-currentPassword = Contraseña actual
field-newPassword = Nueva contraseña
field-otp = Código
field-name = Nombre
field-displayName = Nombre visible
field-roles = Roles
field-expiresIn = Caduca

## Form errors. $field is a label, and $reason is in English.

fault-required = El campo «{ $field }» es obligatorio.
fault-too-short = { $count ->
    [one] El campo «{ $field }» debe tener al menos { $count } carácter.
   *[other] El campo «{ $field }» debe tener al menos { $count } caracteres.
}
fault-too-long = { $count ->
    [one] El campo «{ $field }» debe tener como máximo { $count } carácter.
   *[other] El campo «{ $field }» debe tener como máximo { $count } caracteres.
}
fault-too-many-bytes = El campo «{ $field }» debe tener como máximo { $count } bytes.
fault-name = El campo «{ $field }» debe tener entre 1 y { $count } caracteres, sin caracteres de control.
fault-control = El campo «{ $field }» no debe contener caracteres de control.
fault-email = El campo «{ $field }» debe contener una dirección de correo, como ann@example.com.
fault-common = { $field }: este valor es demasiado común o fácil de adivinar. Usa uno más largo, como varias palabras sin relación entre sí.
fault-role = Cada rol debe tener entre 1 y { $count } bytes, sin caracteres de control.
fault-many-roles = Se admiten hasta { $count } roles, con 32 KiB en total.
fault-foreign-role = Una clave solo puede tener roles que tú tengas.
fault-other = El campo «{ $field }» no es válido ({ $reason }).
taken-email = Ese correo electrónico ya está en uso.
taken-login = Ese nombre de usuario ya está en uso.
refused-login = Usuario o contraseña incorrectos.
refused-password = Esa no es tu contraseña actual.
refused-code = Ese código es incorrecto o ya se ha usado.
refused-passkey = No se ha aceptado esa llave de acceso. Inténtalo de nuevo o usa otro método.
refused-ticket = Ese inicio de sesión ha caducado. Vuelve a empezar.
refused-other = No ha funcionado.
conflict-many-keys = Puedes tener hasta { $count } claves de API. Revoca una primero.
conflict-many-passkeys = Puedes tener hasta { $count } llaves de acceso. Elimina una primero.
conflict-many-invitations = Puede haber hasta { $count } invitaciones pendientes a la vez. Revoca una primero.
conflict-last-passkey = Esta llave de acceso es tu única forma de iniciar sesión. Primero crea una contraseña o añade otra llave de acceso.
conflict-last-admin = Eres el último administrador del archivo de usuarios y del almacén de datos. Primero nombra a otro administrador.
conflict-no-public-url = Los enlaces se generan a partir del ajuste publicUrl, que no está definido.
conflict-disabled = Este usuario está desactivado.
conflict-has-factor = La verificación en dos pasos ya está configurada.
conflict-old-session = Esta sesión es demasiado antigua para esa acción. Cierra sesión y vuelve a iniciarla.
conflict-changed = El usuario se ha modificado mientras tanto. Inténtalo de nuevo.
conflict-other = No se puede realizar esa acción ({ $reason }).
form-not-found = Ese elemento ya no existe.
form-unchangeable = Eso no se puede cambiar aquí. Consulta a quien gestione la cuenta.
form-unavailable = El servicio no está disponible ahora mismo. Inténtalo de nuevo en un momento.
form-not-recent = No se ha cambiado nada porque ha pasado demasiado tiempo desde que iniciaste sesión.
form-throttled = Demasiados intentos. Inténtalo de nuevo en { $duration }.

## Signing in, up and out

sign-in-title = Inicia sesión
sign-in-lead = ¿Ya tienes una cuenta?
to-continue = para continuar a { $site }
continue-with = Continuar con { $provider }
sign-up-title = Crea una cuenta
sign-up-lead = ¿Aún no tienes cuenta?
sign-up-verify = Recibirás un correo con un enlace para elegir tu contraseña.
code-title = Introduce tu código
code-lead = Lo verás en tu aplicación de autenticación. Si ya no la tienes, usa un código de recuperación.
sign-out-title = ¿Cerrar sesión?
sign-out-lead = Se cerrará tu sesión en este navegador. En tus otros dispositivos seguirá abierta.
done-sign-out = Has cerrado sesión.
done-sign-out-here = Has cerrado sesión aquí, pero no en tu proveedor. Ciérrala también allí.
done-link = Se ha guardado. Ya puedes iniciar sesión.
confirm-title = Confirma tu identidad
confirm-lead = Has iniciado sesión como { $login }.
confirm-for-route = La página que has solicitado requiere un inicio de sesión más reciente.
confirm-first = Primero confirma tu identidad

## Invitations, resets and verification

forgot-link = ¿Has olvidado tu contraseña?
forgot-title = Restablece tu contraseña
forgot-lead = Recibirás un correo con un enlace para elegir una nueva.
forgot-submit = Enviar enlace
sent-title = Revisa tu correo
sent-reset = Si se trata de una cuenta cuya contraseña se puede restablecer aquí, llegará un enlace a su dirección de correo. El enlace caduca en { $duration }.
sent-verification = Llegará un enlace a esa dirección. Ábrelo para terminar de crear tu cuenta. El enlace caduca en { $duration }.
invitation-title = Te damos la bienvenida a { $site }
invitation-lead = Te han invitado como { $login }. Elige cómo quieres iniciar sesión.
invitation-or-passkey = o sin contraseña
reset-title = Elige una nueva contraseña
reset-lead = Es para { $login }. Al guardarla, se cerrará tu sesión en todos tus dispositivos.
reset-lead-admin = Es para { $login }. Al guardarla, se cerrará tu sesión en todos tus dispositivos. También se eliminarán las llaves de acceso que tengas.
verification-title = Termina de crear tu cuenta
verification-lead = Elige la contraseña de { $login }.
first-admin-title = Configura { $site }
first-admin-lead = Elige el usuario y la contraseña del primer administrador.

## Applications

apps-title = Tus aplicaciones
apps-none = Todavía no hay aplicaciones para ti. Quien administra { $site } puede darte acceso.
apps-more = Podrás abrir más aplicaciones si inicias sesión con una llave de acceso o con la verificación en dos pasos.

## The account page

account-title = Tu cuenta
devices = Dispositivos
devices-lead = Tienes la sesión abierta en estos dispositivos. Ciérrala en los que no reconozcas.
devices-sign-out-others = Cerrar las demás sesiones
device-title = { $browser } en { $system }
device-unknown = Dispositivo desconocido
device-this = Este dispositivo
device-active-now = activo ahora
device-active = activo { $ago }
device-sign-out-this = Cerrar sesión en este dispositivo
device-sign-out = Cerrar sesión en { $device }
password-lead = Al cambiarla, se cerrará la sesión en tus otros dispositivos.
password-change = Cambiar contraseña
password-elsewhere = Tu contraseña se gestiona en otro lugar, así que no se puede cambiar aquí.
password-none = Inicias sesión con una llave de acceso y no tienes contraseña.
password-set = Crear contraseña
done-end-session = Se ha cerrado la sesión en ese dispositivo.
done-end-others = Se ha cerrado la sesión en todos tus otros dispositivos.
done-password = Se ha cambiado tu contraseña y se ha cerrado la sesión en tus otros dispositivos.
done-remove-factor = La verificación en dos pasos está desactivada.
done-revoke-key = Se ha revocado la clave de API.
done-add-passkey = Se ha añadido tu llave de acceso.
done-rename-passkey = Se ha cambiado el nombre de la llave de acceso.
done-remove-passkey = Se ha eliminado la llave de acceso. También puedes borrarla de tu dispositivo.

## Passkeys

passkeys = Llaves de acceso
passkeys-lead = Con una llave de acceso inicias sesión con tu huella, tu cara o el PIN de tu dispositivo.
passkey-add = Añadir llave de acceso
passkey-sign-in = Usar una llave de acceso
passkey-confirm = Confirmar con llave de acceso
passkey-used = último uso { $ago }
passkey-rename-named = Renombrar { $name }
passkey-remove-named = Eliminar { $name }
passkey-rename-title = Renombrar llave de acceso
passkey-remove-title = Eliminar llave de acceso
passkey-remove-lead = Ya no podrás iniciar sesión con { $name }.
passkey-change-lead = Para hacer este cambio, confirma tu identidad.
passkey-create-lead = Sigue las indicaciones del navegador. Si no aparece ninguna, pulsa el botón.
passkey-failed = La operación se ha cancelado o no ha funcionado. Puedes intentarlo de nuevo.
passkey-exists = Este dispositivo ya tiene una llave de acceso para tu cuenta.
passkey-unsupported = Necesitas un navegador compatible con llaves de acceso y con JavaScript activado.
passkey-not-here = No tienes contraseña y las llaves de acceso no funcionan en esta dirección.

## Two-factor authentication

factor = Verificación en dos pasos
factor-lead-on = Al iniciar sesión con tu contraseña, se te pide un código de tu aplicación de autenticación.
factor-lead-off = Con el código de una aplicación de autenticación, una contraseña robada no basta para iniciar sesión.
factor-lead-provider = Inicias sesión con otro proveedor, así que configúrala allí.
factor-lead-passkey = Tu llave de acceso equivale a los dos pasos. La aplicación de autenticación solo hace falta junto con una contraseña.
factor-codes-left = Códigos de recuperación restantes:
factor-new-codes = Nuevos códigos de recuperación
factor-replace-codes = Sustituir los códigos
factor-turn-off = Desactivar
factor-turn-off-submit = Desactivar la verificación
factor-set-up = Activar verificación en dos pasos
factor-needed-title = Esta página requiere la verificación en dos pasos
factor-needed-lead = Has iniciado sesión como { $login } sin ella.
factor-needed-here = Configura una aplicación de autenticación para continuar.
factor-needed-provider = Úsala en tu proveedor y vuelve a iniciar sesión aquí.
factor-needed-passkey = Si tienes una llave de acceso, también puedes volver a iniciar sesión con ella.
enrol-lead = Escanea este código QR con una aplicación de autenticación e introduce el código que te muestre.
enrol-qr = Código QR de la clave que aparece debajo
enrol-open = Abre la aplicación en este dispositivo
enrol-type = o escribe esta clave:
enrol-code = Código de la aplicación
enrol-submit = Activar
codes-title = Tus códigos de recuperación
codes-lead = Si pierdes tu aplicación, cada uno de estos códigos te permite iniciar sesión una vez. Guárdalos: no se volverán a mostrar.
codes-first = La verificación en dos pasos está activada y se ha cerrado la sesión en tus otros dispositivos.
codes-renewed = Tus códigos de recuperación anteriores ya no funcionan.
codes-saved = Ya los he guardado

## API keys

api-keys = Claves de API
keys-lead = Una clave permite que un script actúe en tu nombre, con los roles que le asignes.
keys-pause = Tus claves se suspenden si no inicias sesión durante { $duration }.
keys-elsewhere = Tu cuenta la gestiona otro servicio, así que no puede tener claves de API aquí.
keys-need-password = Para crear una clave se pide tu contraseña, así que crea primero una contraseña.
key-new = Nueva clave de API
key-name-hint = para qué sirve
key-create = Crear clave
new-key-title = Copia tu clave de API
new-key-lead = Esta es la clave { $name }. No se volverá a mostrar.
new-key-header = Envíala como

## Error pages

denied-role = Has iniciado sesión como { $login }, pero esta página requiere un rol que no tienes. Quien administra { $site } puede asignártelo.
denied-listing = Has iniciado sesión como { $login }, pero esta página solo admite determinadas cuentas. Quien administra { $site } puede añadir la tuya.
denied-email = Has iniciado sesión como { $login }, pero esta página solo admite determinadas direcciones de correo. Tu cuenta no tiene ninguna dirección verificada. Pide ayuda a quien administra { $site }.
error-400-title = No ha funcionado
error-400-body = No se ha podido interpretar la solicitud. Comprueba la dirección o vuelve atrás e inténtalo de nuevo.
error-401-title = Tu acceso no es válido
error-401-body = El enlace o el token que has usado ha caducado o es incorrecto. Vuelve al lugar del que venías y abre la página de nuevo, o pide otro enlace.
error-403-title = No tienes acceso
error-403-body = Este sitio no permite esa solicitud. Si crees que debería permitirla, consulta a quien lo administra.
error-404-title = Página no encontrada
error-404-body = No hay nada en esta dirección. Comprueba que esté bien escrita o vuelve atrás.
error-405-title = Esta dirección no se puede usar así
error-405-body = Vuelve atrás y usa los enlaces y botones del propio sitio para llegar adonde ibas.
error-408-title = El envío ha tardado demasiado
error-408-body = Tu solicitud no ha llegado a tiempo. Comprueba tu conexión, vuelve atrás y envía la solicitud de nuevo.
error-413-title = El envío es demasiado grande
error-413-body = Lo que has enviado supera lo que admite este sitio. Vuelve atrás y prueba con un archivo más pequeño o un texto más corto.
error-429-title = Demasiadas solicitudes
error-429-body = Espera un poco y vuelve a cargar la página.
error-431-title = Tu navegador ha enviado demasiados datos
error-431-body = Las cookies de este sitio o la dirección son demasiado largas. Borra las cookies de este sitio e inténtalo de nuevo.
error-502-title = Este sitio no responde
error-502-body = Puede que se esté reiniciando. Vuelve a cargar la página en un momento. Si has enviado un formulario, comprueba si se ha procesado antes de enviarlo de nuevo.
error-503-title = Volvemos enseguida
error-503-body = El servicio no está disponible ahora mismo. Si tenías la sesión abierta, sigue abierta. Vuelve a cargar la página en un momento.
error-504-title = Este sitio ha tardado demasiado en responder
error-504-body = Vuelve a cargar la página en un momento. Si has enviado un formulario, comprueba si se ha procesado antes de enviarlo de nuevo.
error-foreign-origin-title = La solicitud procede de otro sitio
error-foreign-origin-body = Otro sitio ha intentado enviar un formulario en tu nombre, así que no se ha cambiado nada. Si querías enviarlo, abre este sitio directamente y hazlo desde él.
error-registration-closed-title = El registro está cerrado
error-registration-closed-body = Pide una cuenta a quien administra este sitio.
error-not-sent-title = Tu sesión está cerrada
error-not-sent-body = Tu formulario no se ha entregado. Inicia sesión, vuelve atrás y envíalo de nuevo.
error-not-sent-unconfirmed-title = Confirma tu identidad
error-not-sent-unconfirmed-body = Tu sesión sigue abierta, pero esta página requiere un inicio de sesión más reciente, así que tu formulario no se ha entregado. Confirma tu identidad, vuelve atrás y envíalo de nuevo.
error-not-confirmed-title = Iniciaste sesión hace demasiado tiempo
error-not-confirmed-body = Esta página requiere un inicio de sesión reciente, pero tu proveedor ha informado de uno anterior. Cierra sesión en el proveedor e inténtalo de nuevo. Si no se soluciona, avisa a quien administra este sitio.
error-cookies-withheld-title = El formulario procede de otro sitio
error-cookies-withheld-body = Los navegadores no incluyen tu sesión en los formularios que envía otro sitio, así que el formulario no se ha entregado. Si tenías la sesión abierta, sigue abierta. Si estabas pagando o confirmando algo, continúa al sitio y comprueba si se ha completado antes de repetirlo.
error-link-ended-title = Este enlace ya no funciona
error-link-ended-body = Ha caducado, ya se ha usado o se ha revocado. Si ya lo has usado, inicia sesión. Si no, pide uno nuevo.
error-console-form-title = El formulario ha caducado
error-console-form-body = No era de tu sesión actual, así que no se ha cambiado nada. Abre la página de nuevo y repite la acción.
error-sso-unfinished-title = El inicio de sesión no se ha completado
error-sso-unfinished-body = Ha tardado demasiado, ya se ha usado o se empezó en otro navegador. Vuelve a iniciar sesión.
error-sso-bad-answer-title = No se ha podido verificar el inicio de sesión
error-sso-bad-answer-body = Este sitio no ha podido aceptar la respuesta del proveedor. Inténtalo de nuevo y, si vuelve a ocurrir, consulta a quien administra el sitio.
error-sso-declined-title = No se ha iniciado sesión
error-sso-declined-body = El inicio de sesión se ha cancelado o el proveedor lo ha rechazado.
error-sso-not-allowed-title = Esta cuenta no tiene acceso
error-sso-not-allowed-body = El proveedor te reconoce, pero este sitio no admite esa cuenta. Consulta a quien administra el sitio o usa otra cuenta.
error-sso-other-account-title = Esa era otra cuenta
error-sso-other-account-body = Para confirmar tu identidad, inicia sesión en el proveedor con la cuenta que estás usando aquí.
error-sso-unavailable-title = Ese método de inicio de sesión no está disponible
error-sso-unavailable-body = El proveedor no responde como debería. Inténtalo de nuevo en un momento o consulta a quien administra este sitio.

## The admin console

console-users = Usuarios
console-invitations = Invitaciones
console-sessions = Sesiones
console-routes = Rutas
console-audit = Auditoría
console-confirm = Para hacer cambios aquí se requiere un inicio de sesión más reciente.
console-more = Página siguiente
console-all = Mostrar todo
console-actions = Acciones
console-user = Usuario
console-login = Nombre de usuario
console-device = Dispositivo
console-address = Dirección IP
console-last-used = Último uso
console-kept-in = Guardado en
console-in-file = Archivo de usuarios
console-in-store = Almacén de datos
console-state = Estado
console-active = Activo
console-disabled = Desactivado
console-search-users = Parte de un nombre de usuario, o un uid
console-of-user = Filtrar por nombre de usuario o uid
console-unknown-user = No se conoce ningún usuario con ese nombre o uid.
console-no-users = No se han encontrado usuarios.
console-no-sessions = No hay sesiones.
console-no-keys = No hay claves de API.
console-provider-users = Los usuarios de proveedores no aparecen aquí. Búscalos en «Sesiones».
console-kept-by-provider = El proveedor de este usuario decide sus roles y si puede iniciar sesión.
console-sign-in = Inicio de sesión
console-access = Acceso
console-reset-link = Crear enlace de restablecimiento
console-unlock = Borrar intentos fallidos
console-reset-factor = Restablecer verificación en dos pasos
console-reset-factor-lead = Se eliminarán la aplicación de autenticación y todas las llaves de acceso, y se cerrarán todas las sesiones del usuario.
console-reset-factor-submit = Eliminarlas
console-roles-lines = uno por línea
console-roles-commas = separados por comas
console-save-roles = Guardar roles
console-disable = Desactivar
console-enable = Activar
console-remove-lead = Se eliminará el usuario junto con sus sesiones, llaves de acceso y claves de API. No se puede deshacer.
console-remove-submit = Eliminar este usuario
console-end-sessions = Cerrar todas las sesiones
console-invite = Invitar a alguien
console-invite-mail = La persona recibirá un correo con un enlace para elegir una contraseña o una llave de acceso.
console-invite-no-mail = Obtendrás un enlace para compartir, con el que la persona elegirá una contraseña o una llave de acceso.
console-invite-submit = Invitar
console-open-invitations = Invitaciones pendientes
console-no-invitations = No hay invitaciones pendientes.
console-invited-by = Creada por
console-link-title = El enlace está listo
console-link-mailed = Se está enviando por correo.
console-link-not-mailed = No se ha enviado por correo, así que compártelo tú.
console-link-lead = Es de un solo uso, caduca en { $duration } y no se volverá a mostrar.
console-route = Ruta
console-upstream = Upstream
console-no-routes = No hay rutas.
console-access-session = Con sesión iniciada
console-access-optional = Cualquiera, identificado si tiene sesión
console-access-public = Cualquiera
console-healthy = Operativo
console-unhealthy = Con fallos
console-forward-auth = Solo forward-auth
console-health-lead = Este es el estado tal como lo ve esta puerta de enlace. Sin una comprobación de estado, un destino se considera operativo hasta que fallan las solicitudes que se le envían.
console-explain = Analizar una solicitud
console-explain-lead = Consulta qué ruta seguiría una solicitud y si se permitiría. No se envía nada a ningún backend.
console-method = Método
console-url = URL o ruta de acceso
console-from = Dirección IP
console-with-factor = El usuario ha presentado un segundo factor
console-explain-submit = Analizar
console-bad-method = Eso no es un método HTTP. Escribe uno como POST.
console-bad-url = Escribe una URL como https://example.com/billing o una ruta de acceso como /billing, sin espacios.
console-bad-from = Escribe una dirección IP como 192.0.2.7 o 2001:db8::7.
console-allowed = La solicitud se permitiría.
console-refused = La solicitud se rechazaría.
console-answered = La propia puerta de enlace respondería a la solicitud.
console-search-audit = Usuario, uid, dirección IP, evento u otras palabras
console-until = Hasta este día
console-bad-date = Escribe la fecha con el formato 2026-01-31.
console-time = Fecha y hora
console-event = Evento
console-details = Detalles
console-no-events = No se han encontrado eventos.
console-no-recent-events = No se ha encontrado nada en esta parte del registro. La página siguiente busca en eventos más antiguos.
console-audit-off = No se conservan eventos porque el ajuste audit.keep es 0. Siguen apareciendo en el registro de la puerta de enlace.
console-done-roles = Se han guardado los roles.
console-done-disable = Se ha desactivado el usuario y se han cerrado todas sus sesiones.
console-done-enable = Se ha activado el usuario.
console-done-remove = Se ha eliminado el usuario.
console-done-reset-factor = Se han eliminado la aplicación de autenticación y las llaves de acceso del usuario.
console-done-unlock = El usuario ya puede volver a intentar iniciar sesión.
console-done-end-sessions = Se han cerrado todas las sesiones del usuario.
console-done-end-session = Se ha cerrado la sesión.
console-done-revoke-key = Se ha revocado la clave de API.
console-done-revoke-invitation = Se ha revocado la invitación.

## Mails with a link, which follows the body

mail-link-expiry = El enlace es de un solo uso y caduca en { $duration }.
mail-invitation-subject = Te han invitado a { $site }
mail-invitation-body = Te han invitado a { $site } con el nombre de usuario { $login }. Abre este enlace para configurar tu cuenta:
mail-invitation-ignore = Si no esperabas este correo, puedes ignorarlo. No se creará ninguna cuenta hasta que se use el enlace.
mail-reset-subject = Restablece tu contraseña de { $site }
mail-reset-body = Alguien ha pedido restablecer la contraseña de { $login } en { $site }. Abre este enlace para elegir una nueva:
mail-reset-ignore = Si no quieres una nueva contraseña, ignora este correo. Tu contraseña seguirá siendo la misma.
mail-verification-subject = Confirma tu dirección de correo para { $site }
mail-verification-body = Alguien se ha registrado como { $login } en { $site }. Abre este enlace para elegir tu contraseña y terminar de crear tu cuenta:
mail-verification-ignore = Si no has sido tú, ignora este correo. No se creará ninguna cuenta hasta que se use el enlace.

## Mails about a change

mail-notice-time = Fecha y hora: { $time }
mail-notice-address = Dirección IP: { $address }
mail-notice-advice = Si estás al tanto de este cambio, no tienes que hacer nada. Si no, avisa de inmediato a quien administra { $site } y revisa tu contraseña, tus llaves de acceso y tus dispositivos en la página de tu cuenta.
mail-password-changed-subject = Se ha cambiado tu contraseña de { $site }
mail-password-changed-body = Se ha cambiado la contraseña de { $login } en { $site }.
mail-password-set-subject = Un administrador ha cambiado tu contraseña de { $site }
mail-password-set-body = Un administrador ha establecido una nueva contraseña para { $login } en { $site }. Se han eliminado las llaves de acceso que tuviera la cuenta.
mail-factor-added-subject = Se ha activado la verificación en dos pasos en { $site }
mail-factor-added-body = Se ha configurado una aplicación de autenticación como segundo factor de { $login } en { $site }.
mail-factor-removed-subject = Se ha desactivado la verificación en dos pasos en { $site }
mail-factor-removed-body = Se ha eliminado la aplicación de autenticación como segundo factor de { $login } en { $site }.
mail-factor-reset-subject = Se ha restablecido tu verificación en dos pasos en { $site }
mail-factor-reset-body = Un administrador ha eliminado el segundo factor y las llaves de acceso que tuviera { $login } en { $site }.
mail-codes-renewed-subject = Tienes nuevos códigos de recuperación para { $site }
mail-codes-renewed-body = Se han generado nuevos códigos de recuperación para { $login } en { $site }. Los anteriores ya no funcionan.
mail-passkey-added-subject = Se ha añadido una llave de acceso en { $site }
mail-passkey-added-body = Se ha añadido una llave de acceso a la cuenta { $login } en { $site }.
mail-passkey-renamed-subject = Se ha cambiado el nombre de una llave de acceso en { $site }
mail-passkey-renamed-body = Se ha cambiado el nombre de una llave de acceso de la cuenta { $login } en { $site }.
mail-passkey-removed-subject = Se ha eliminado una llave de acceso en { $site }
mail-passkey-removed-body = Se ha eliminado una llave de acceso de la cuenta { $login } en { $site }.
mail-passkeys-reset-subject = Se han eliminado tus llaves de acceso de { $site }
mail-passkeys-reset-body = La contraseña de { $login } en { $site } se ha restablecido con un enlace de un administrador, lo que ha eliminado todas las llaves de acceso de la cuenta.
