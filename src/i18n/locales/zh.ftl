### Model-translated from en.ftl, and not checked by a native speaker. docs/languages.md says how to correct a text.

## Lengths of time

time-seconds = { $count } 秒
time-minutes = { $count } 分钟
time-hours = { $count } 小时
time-days = { $count } 天
time-just-now = 刚刚
time-ago = { $duration }前
time-in = { $duration }后

## Shared words

continue = 继续
continue-to-site = 继续访问本网站
try-again = 重试
search = 搜索
rename = 重命名
remove = 移除
revoke = 撤销
revoke-named = 撤销 { $name }
copied = 我已复制
optional = 选填
or = 或
on = 已开启
off = 已关闭
created = { $ago }创建
expires = { $duration }后过期
sign-in = 登录
sign-in-again = 重新登录
sign-out = 退出登录
back-to-sign-in = 返回登录页
back-to-account = 返回账号页
use-another-account = 使用其他账号
create-account = 创建账号
save-password = 保存密码
your-password = 您的密码
password-length = 至少 { $count } 个字符
or-recovery-code = 或恢复码
help-lead = 遇到问题？
help-link = 获取帮助
help-mail = 发送邮件至 { $address }
request-id = 请求 ID：
request-id-help = 寻求帮助时，请提供此请求 ID：
nav-label = 主导航
nav-apps = 应用
nav-account = 账号
nav-console = 管理控制台

## Field labels

field-login = 用户名或邮箱
field-email = 邮箱
field-password = 密码
field-currentPassword = 当前密码
field-newPassword = 新密码
field-otp = 验证码
field-name = 名称
field-displayName = 显示名称
field-roles = 角色
field-expiresIn = 过期时间

## Form errors. $field is a label, and $reason is in English.

fault-required = “{ $field }”为必填项。
fault-too-short = “{ $field }”不能少于 { $count } 个字符。
fault-too-long = “{ $field }”不能超过 { $count } 个字符。
fault-too-many-bytes = “{ $field }”不能超过 { $count } 个字节。
fault-name = “{ $field }”须为 1 至 { $count } 个字符，且不能包含控制字符。
fault-control = “{ $field }”不能包含控制字符。
fault-email = “{ $field }”须为邮箱地址，例如 ann@example.com。
fault-common = “{ $field }”过于常见或太容易被猜到。请换一个更长的，例如几个互不相关的词。
fault-role = 每个角色须为 1 至 { $count } 个字节，且不能包含控制字符。
fault-many-roles = 角色最多 { $count } 个，总大小不能超过 32 KiB。
fault-foreign-role = 只能为密钥授予您自己拥有的角色。
fault-other = “{ $field }”无效（{ $reason }）。
taken-email = 该邮箱已被使用。
taken-login = 该用户名已被使用。
refused-login = 用户名或密码错误。
refused-password = 当前密码不正确。
refused-code = 验证码错误或已被使用。
refused-passkey = 该通行密钥未通过验证。请重试或使用其他方式。
refused-ticket = 本次登录已超时，请重新开始。
refused-other = 操作未成功。
conflict-many-keys = 您最多可以拥有 { $count } 个 API 密钥。请先撤销一个。
conflict-many-passkeys = 您最多可以拥有 { $count } 个通行密钥。请先移除一个。
conflict-many-invitations = 待接受的邀请最多只能有 { $count } 个。请先撤销一个。
conflict-last-passkey = 此通行密钥是您唯一的登录方式。请先设置密码或添加其他通行密钥。
conflict-last-admin = 您是用户文件和数据存储中的最后一位管理员。请先将其他人设为管理员。
conflict-no-public-url = 链接根据配置项 publicUrl 生成，但该项尚未设置。
conflict-disabled = 此用户已被停用。
conflict-has-factor = 双重验证已设置。
conflict-old-session = 当前会话时间过久，无法执行此操作。请退出后重新登录。
conflict-changed = 该用户在此期间已被修改，请重试。
conflict-other = 无法执行此操作（{ $reason }）。
form-not-found = 该项已不存在。
form-unchangeable = 无法在此处更改。请联系该账号的管理员。
form-unavailable = 服务暂时不可用，请稍后重试。
form-not-recent = 距您上次登录时间过久，因此未做任何更改。
form-throttled = 尝试次数过多，请在 { $duration }后重试。

## Signing in, up and out

sign-in-title = 登录
sign-in-lead = 已有账号？
to-continue = 以继续访问 { $site }
continue-with = 使用 { $provider } 继续
sign-up-title = 创建账号
sign-up-lead = 还没有账号？
sign-up-verify = 您将收到一封邮件，可通过其中的链接设置密码。
code-title = 输入验证码
code-lead = 请在身份验证器应用中查看验证码。如果已无法使用该应用，请输入恢复码。
sign-out-title = 要退出登录吗？
sign-out-lead = 这将结束您在此浏览器中的会话。您的其他设备仍会保持登录。
done-sign-out = 您已退出登录。
done-sign-out-here = 您已在此处退出登录，但尚未退出身份提供商。请同时在身份提供商处退出登录。
done-link = 已保存。您现在可以登录了。
confirm-title = 验证您的身份
confirm-lead = 您当前登录的账号是 { $login }。
confirm-for-route = 您要访问的页面需要重新验证身份。
confirm-first = 请先验证身份

## Invitations, resets and verification

forgot-link = 忘记密码？
forgot-title = 重置密码
forgot-lead = 您将收到一封邮件，可通过其中的链接设置新密码。
forgot-submit = 发送链接
sent-title = 请查收邮件
sent-reset = 如果该账号存在且可在此处重置密码，链接将发送至其邮箱。链接将在 { $duration }后过期。
sent-verification = 链接正在发往该邮箱。请打开链接完成账号创建。链接将在 { $duration }后过期。
invitation-title = 欢迎使用 { $site }
invitation-lead = 您受邀以 { $login } 的身份加入。请选择登录方式。
invitation-or-passkey = 或不使用密码
reset-title = 设置新密码
reset-lead = 此密码用于 { $login }。保存后，您的所有设备都将退出登录。
reset-lead-admin = 此密码用于 { $login }。保存后，您的所有设备都将退出登录。您已有的通行密钥也会被移除。
verification-title = 完成账号创建
verification-lead = 请为 { $login } 设置密码。
first-admin-title = 设置 { $site }
first-admin-lead = 请为第一位管理员设置用户名和密码。

## Applications

apps-title = 您的应用
apps-none = 目前还没有为您列出的应用。{ $site } 的管理员可以为您开通访问权限。
apps-more = 使用通行密钥或双重验证登录后，可以访问更多应用。

## The account page

account-title = 您的账号
devices = 设备
devices-lead = 您已在这些设备上登录。如有不认识的设备，请将其退出登录。
devices-sign-out-others = 退出所有其他设备
device-title = { $system } 上的 { $browser }
device-unknown = 未知设备
device-this = 当前设备
device-active-now = 正在使用
device-active = { $ago }使用过
device-sign-out-this = 在当前设备上退出登录
device-sign-out = 退出登录：{ $device }
password-lead = 更改密码后，您的其他设备将退出登录。
password-change = 更改密码
password-elsewhere = 您的密码在别处管理，无法在此处更改。
password-none = 您使用通行密钥登录，未设置密码。
password-set = 设置密码
done-end-session = 该设备已退出登录。
done-end-others = 您的所有其他设备均已退出登录。
done-password = 密码已更改，您的其他设备已退出登录。
done-remove-factor = 双重验证已关闭。
done-revoke-key = 该 API 密钥已撤销。
done-add-passkey = 通行密钥已添加。
done-rename-passkey = 该通行密钥已重命名。
done-remove-passkey = 该通行密钥已移除。您也可以将其从设备中删除。

## Passkeys

passkeys = 通行密钥
passkeys-lead = 有了通行密钥，即可使用指纹、面容或设备 PIN 码登录。
passkey-add = 添加通行密钥
passkey-sign-in = 使用通行密钥登录
passkey-confirm = 使用通行密钥验证
passkey-used = 上次使用：{ $ago }
passkey-rename-named = 重命名 { $name }
passkey-remove-named = 移除 { $name }
passkey-rename-title = 重命名通行密钥
passkey-remove-title = 移除通行密钥
passkey-remove-lead = 您将无法再使用 { $name } 登录。
passkey-change-lead = 要进行此更改，请验证您的身份。
passkey-create-lead = 请按照浏览器的提示操作。如果没有出现提示，请点击按钮。
passkey-failed = 操作已取消或未成功。您可以重试。
passkey-exists = 此设备上已有您账号的通行密钥。
passkey-unsupported = 此功能需要支持通行密钥且已启用 JavaScript 的浏览器。
passkey-not-here = 您未设置密码，而通行密钥无法在此网址使用。

## Two-factor authentication

factor = 双重验证
factor-lead-on = 使用密码登录时，还需输入身份验证器应用中的验证码。
factor-lead-off = 加上身份验证器应用的验证码后，他人即使窃取了密码也无法登录。
factor-lead-provider = 您通过其他身份提供商登录，请在该提供商处设置。
factor-lead-passkey = 您的通行密钥已相当于双重验证。只有使用密码时才需要身份验证器应用。
factor-codes-left = 剩余恢复码：
factor-new-codes = 生成新恢复码
factor-replace-codes = 替换恢复码
factor-turn-off = 关闭
factor-turn-off-submit = 关闭双重验证
factor-set-up = 设置双重验证
factor-needed-title = 此页面需要双重验证
factor-needed-lead = 您登录 { $login } 时未使用双重验证。
factor-needed-here = 请设置身份验证器应用以继续。
factor-needed-provider = 请在身份提供商处使用双重验证，然后在此处重新登录。
factor-needed-passkey = 如果您有通行密钥，也可以用它重新登录。
enrol-lead = 请使用身份验证器应用扫描此二维码，然后输入应用显示的验证码。
enrol-qr = 下方密钥的二维码
enrol-open = 在此设备上打开应用
enrol-type = 或手动输入此密钥：
enrol-code = 应用中的验证码
enrol-submit = 开启
codes-title = 您的恢复码
codes-lead = 无法使用身份验证器应用时，每个恢复码可用于登录一次。恢复码仅显示这一次，请妥善保存。
codes-first = 双重验证已开启，您的其他设备已退出登录。
codes-renewed = 您之前的恢复码已失效。
codes-saved = 我已保存

## API keys

api-keys = API 密钥
keys-lead = 脚本可以通过密钥以您的名义操作，权限以您授予的角色为限。
keys-pause = 如果您连续 { $duration }未登录，您的密钥将暂停使用。
keys-elsewhere = 您的账号由其他服务管理，因此无法在此处拥有 API 密钥。
keys-need-password = 创建密钥时需要输入密码，请先设置密码。
key-new = 新建 API 密钥
key-name-hint = 说明用途
key-create = 创建密钥
new-key-title = 复制您的 API 密钥
new-key-lead = 这是密钥 { $name }，仅显示这一次。
new-key-header = 发送格式：

## Error pages

denied-role = 您当前登录的账号是 { $login }，但您没有此页面所需的角色。{ $site } 的管理员可以为您授予该角色。
denied-listing = 您当前登录的账号是 { $login }，但此页面仅对特定账号开放。{ $site } 的管理员可以添加您的账号。
denied-email = 您当前登录的账号是 { $login }，但此页面仅对特定邮箱地址开放，而您的账号没有已验证的邮箱地址。请向 { $site } 的管理员寻求帮助。
error-400-title = 操作未成功
error-400-body = 无法识别该请求。请检查网址，或返回重试。
error-401-title = 您的访问凭据无效
error-401-body = 您使用的链接或令牌已过期或有误。请返回来源页面重新打开此页面，或索取新链接。
error-403-title = 您没有访问权限
error-403-body = 本网站不允许该请求。如果您认为应当允许，请联系网站管理员。
error-404-title = 找不到页面
error-404-body = 此网址没有任何内容。请检查是否输入有误，或返回上一页。
error-405-title = 无法以这种方式访问此网址
error-405-body = 请返回上一页，通过网站自身的链接和按钮前往您要访问的页面。
error-408-title = 发送超时
error-408-body = 您的请求未能及时送达。请检查网络连接，然后返回并重新发送。
error-413-title = 内容过大
error-413-body = 您发送的内容超出了本网站的限制。请返回并改用较小的文件或较短的文本。
error-429-title = 请求过多
error-429-body = 请稍等片刻，然后刷新页面。
error-431-title = 浏览器发送的数据过多
error-431-body = 本网站的 Cookie 或网址过长。请删除本网站的 Cookie 后重试。
error-502-title = 本网站没有响应
error-502-body = 网站可能正在重启，请稍后刷新页面。如果您提交了表单，请先确认是否已提交成功，再决定是否重新提交。
error-503-title = 稍后恢复
error-503-body = 服务暂时不可用。如果您之前已登录，登录状态仍然有效。请稍后刷新页面。
error-504-title = 本网站响应超时
error-504-body = 请稍后刷新页面。如果您提交了表单，请先确认是否已提交成功，再决定是否重新提交。
error-foreign-origin-title = 该请求来自其他网站
error-foreign-origin-body = 其他网站试图以您的名义提交表单，因此未做任何更改。如果您确实想提交，请自行打开本网站进行操作。
error-registration-closed-title = 注册已关闭
error-registration-closed-body = 请向本网站的管理员申请账号。
error-not-sent-title = 您已退出登录
error-not-sent-body = 您的表单未能提交。请登录，然后返回并重新提交。
error-not-sent-unconfirmed-title = 验证您的身份
error-not-sent-unconfirmed-body = 您仍处于登录状态，但此页面需要重新验证身份，因此表单未能提交。请验证身份，然后返回并重新提交。
error-not-confirmed-title = 距您上次登录时间过久
error-not-confirmed-body = 此页面要求近期登录过，但身份提供商报告的登录时间较早。请在身份提供商处退出登录后重试。如果问题仍未解决，请告知本网站的管理员。
error-cookies-withheld-title = 该表单来自其他网站
error-cookies-withheld-body = 浏览器不会在其他网站提交的表单中附带您的登录信息，因此表单未能提交。如果您之前已登录，登录状态仍然有效。如果您刚才正在付款或确认某项操作，请继续访问本网站，先确认是否已成功，再决定是否重新操作。
error-link-ended-title = 此链接已失效
error-link-ended-body = 链接已过期、已被使用或已被撤销。如果您已使用过此链接，请直接登录；否则请索取新链接。
error-console-form-title = 该表单已过期
error-console-form-body = 该表单不属于您当前的会话，因此未做任何更改。请重新打开页面再操作一次。
error-sso-unfinished-title = 登录未完成
error-sso-unfinished-body = 本次登录请求已超时、已被使用，或是在其他浏览器中发起的。请重新登录。
error-sso-bad-answer-title = 无法验证本次登录
error-sso-bad-answer-body = 本网站无法接受身份提供商的响应。请重试；如果问题再次出现，请联系网站管理员。
error-sso-declined-title = 未能登录
error-sso-declined-body = 登录已取消，或被身份提供商拒绝。
error-sso-not-allowed-title = 此账号没有访问权限
error-sso-not-allowed-body = 身份提供商已确认您的身份，但本网站不允许该账号访问。请联系网站管理员，或使用其他账号。
error-sso-other-account-title = 账号不一致
error-sso-other-account-body = 要验证身份，请在身份提供商处登录您在此处使用的账号。
error-sso-unavailable-title = 该登录方式不可用
error-sso-unavailable-body = 身份提供商未正常响应。请稍后重试，或联系本网站的管理员。

## The admin console

console-users = 用户
console-invitations = 邀请
console-sessions = 会话
console-routes = 路由
console-audit = 审计日志
console-confirm = 在此处进行更改需要重新验证身份。
console-more = 下一页
console-all = 显示全部
console-actions = 操作
console-user = 用户
console-login = 用户名
console-device = 设备
console-address = IP 地址
console-last-used = 上次使用
console-kept-in = 存储位置
console-in-file = 用户文件
console-in-store = 数据存储
console-state = 状态
console-active = 正常
console-disabled = 已停用
console-search-users = 用户名的一部分，或 uid
console-of-user = 按用户名或 uid 筛选
console-unknown-user = 没有与该用户名或 uid 对应的已知用户。
console-no-users = 未找到用户。
console-no-sessions = 没有会话。
console-no-keys = 没有 API 密钥。
console-provider-users = 此处不列出身份提供商的用户。请在“会话”中查找。
console-kept-by-provider = 此用户的角色以及能否登录由其身份提供商决定。
console-sign-in = 登录
console-access = 访问权限
console-reset-link = 生成密码重置链接
console-unlock = 清除登录失败记录
console-reset-factor = 重置双重验证
console-reset-factor-lead = 这将移除身份验证器应用和所有通行密钥，并使该用户在所有设备上退出登录。
console-reset-factor-submit = 全部移除
console-roles-lines = 每行一个
console-roles-commas = 用英文逗号分隔
console-save-roles = 保存角色
console-disable = 停用
console-enable = 启用
console-remove-lead = 这将删除该用户及其会话、通行密钥和 API 密钥。此操作无法撤销。
console-remove-submit = 移除此用户
console-end-sessions = 退出所有设备
console-invite = 邀请用户
console-invite-mail = 对方将收到一封邮件，可通过其中的链接设置密码或通行密钥。
console-invite-no-mail = 您将获得一个链接，转交后对方可通过该链接设置密码或通行密钥。
console-invite-submit = 邀请
console-open-invitations = 待接受的邀请
console-no-invitations = 没有待接受的邀请。
console-invited-by = 邀请人
console-link-title = 链接已生成
console-link-mailed = 包含该链接的邮件正在发送。
console-link-not-mailed = 链接未通过邮件发送，请自行转交。
console-link-lead = 链接只能使用一次，将在 { $duration }后过期，且仅显示这一次。
console-route = 路由
console-upstream = 上游
console-no-routes = 没有路由。
console-access-session = 已登录用户
console-access-optional = 任何人（已登录则附带身份）
console-access-public = 任何人
console-healthy = 健康
console-unhealthy = 异常
console-forward-auth = 仅 forward-auth
console-health-lead = 这是本网关观察到的健康状态。未配置健康检查时，目标会一直被视为健康，直到发往它的请求失败。
console-explain = 分析请求
console-explain-lead = 查看请求会匹配哪条路由，以及能否通过。不会向后端发送任何内容。
console-method = 方法
console-url = URL 或路径
console-from = IP 地址
console-with-factor = 该用户已通过双重验证
console-explain-submit = 分析
console-bad-method = 这不是 HTTP 方法。请输入 POST 之类的方法。
console-bad-url = 请输入 URL（如 https://example.com/billing）或路径（如 /billing），不要包含空格。
console-bad-from = 请输入 IP 地址，如 192.0.2.7 或 2001:db8::7。
console-allowed = 该请求会被放行。
console-refused = 该请求会被拒绝。
console-answered = 网关会自行响应该请求。
console-search-audit = 用户名、uid、IP 地址、事件或其他关键词
console-until = 截止日期
console-bad-date = 请按 2026-01-31 的格式输入日期。
console-time = 时间
console-event = 事件
console-details = 详情
console-no-events = 未找到事件。
console-no-recent-events = 在这部分日志中未找到结果。下一页将搜索更早的事件。
console-audit-off = 配置项 audit.keep 为 0，因此不保留事件。网关的日志中仍有这些事件。
console-done-roles = 角色已保存。
console-done-disable = 该用户已停用，并已在所有设备上退出登录。
console-done-enable = 该用户已启用。
console-done-remove = 该用户已移除。
console-done-reset-factor = 该用户的身份验证器应用和通行密钥已移除。
console-done-unlock = 该用户现在即可再次尝试登录。
console-done-end-sessions = 该用户已在所有设备上退出登录。
console-done-end-session = 该会话已结束。
console-done-revoke-key = 该 API 密钥已撤销。
console-done-revoke-invitation = 该邀请已撤销。

## Mails with a link, which follows the body

mail-link-expiry = 此链接只能使用一次，将在 { $duration }后过期。
mail-invitation-subject = 邀请您加入 { $site }
mail-invitation-body = 您受邀加入 { $site }，用户名为 { $login }。请打开以下链接设置账号：
mail-invitation-ignore = 如果您对此邀请并不知情，可以忽略此邮件。在链接被使用之前，不会创建任何账号。
mail-reset-subject = 重置您的 { $site } 密码
mail-reset-body = 有人请求重置 { $site } 账号 { $login } 的密码。请打开以下链接设置新密码：
mail-reset-ignore = 如果您不想设置新密码，请忽略此邮件。您的密码将保持不变。
mail-verification-subject = 验证您用于 { $site } 的邮箱地址
mail-verification-body = 有人在 { $site } 注册了 { $login }。请打开以下链接设置密码并完成账号创建：
mail-verification-ignore = 如果这不是您本人的操作，请忽略此邮件。在链接被使用之前，不会创建任何账号。

## Mails about a change

mail-notice-time = 时间：{ $time }
mail-notice-address = IP 地址：{ $address }
mail-notice-advice = 如果您知晓此更改，则无需任何操作。否则请立即告知 { $site } 的管理员，并在账号页检查您的密码、通行密钥和设备。
mail-password-changed-subject = 您的 { $site } 密码已更改
mail-password-changed-body = { $site } 账号 { $login } 的密码已更改。
mail-password-set-subject = 管理员更改了您的 { $site } 密码
mail-password-set-body = 管理员为 { $site } 账号 { $login } 设置了新密码。该账号的通行密钥（如有）已全部移除。
mail-factor-added-subject = 您的 { $site } 账号已开启双重验证
mail-factor-added-body = { $site } 账号 { $login } 已设置身份验证器应用，用于双重验证。
mail-factor-removed-subject = 您的 { $site } 账号已关闭双重验证
mail-factor-removed-body = { $site } 账号 { $login } 用于双重验证的身份验证器应用已移除。
mail-factor-reset-subject = 您的 { $site } 双重验证已重置
mail-factor-reset-body = 管理员移除了 { $site } 账号 { $login } 的双重验证方式和所有通行密钥（如有）。
mail-codes-renewed-subject = 您的 { $site } 账号已生成新的恢复码
mail-codes-renewed-body = { $site } 账号 { $login } 已生成新的恢复码。之前的恢复码已失效。
mail-passkey-added-subject = 您的 { $site } 账号添加了通行密钥
mail-passkey-added-body = { $site } 账号 { $login } 添加了一个通行密钥。
mail-passkey-renamed-subject = 您的 { $site } 账号重命名了通行密钥
mail-passkey-renamed-body = { $site } 账号 { $login } 的一个通行密钥已重命名。
mail-passkey-removed-subject = 您的 { $site } 账号移除了通行密钥
mail-passkey-removed-body = { $site } 账号 { $login } 的一个通行密钥已移除。
mail-passkeys-reset-subject = 您在 { $site } 的通行密钥已被移除
mail-passkeys-reset-body = { $login } 在 { $site } 的密码已通过管理员提供的链接重置，该账号的所有通行密钥均已移除。
