### Model-translated from en.ftl, and not checked by a native speaker. docs/languages.md says how to correct a text.

## Lengths of time

time-seconds = { $count }秒
time-minutes = { $count }分
time-hours = { $count }時間
time-days = { $count }日
time-just-now = たった今
time-ago = { $duration }前
time-in = { $duration }後

## Shared words

continue = 続行
continue-to-site = このサイトに進む
try-again = 再試行
search = 検索
rename = 名前を変更
remove = 削除
revoke = 取り消す
revoke-named = { $name } を取り消す
copied = コピーしました
optional = 任意
or = または
on = オン
off = オフ
created = 作成：{ $ago }
expires = { $duration }後に期限切れ
sign-in = ログイン
sign-in-again = 再ログイン
sign-out = ログアウト
back-to-sign-in = ログインに戻る
back-to-account = アカウントに戻る
use-another-account = 別のアカウントを使用
create-account = アカウントを作成
save-password = パスワードを保存
your-password = パスワード
password-length = { $count }文字以上
or-recovery-code = またはリカバリーコード
help-lead = お困りですか？
help-link = ヘルプを見る
help-mail = { $address } にメールで問い合わせる
request-id = リクエスト ID：
request-id-help = お問い合わせの際は、このリクエスト ID をお伝えください：
nav-label = メイン
nav-apps = アプリ
nav-account = アカウント
nav-console = 管理コンソール

## Field labels

field-login = ユーザー名またはメールアドレス
field-email = メールアドレス
field-password = パスワード
field-currentPassword = 現在のパスワード
field-newPassword = 新しいパスワード
field-otp = コード
field-name = 名前
field-displayName = 表示名
field-roles = ロール
field-expiresIn = 有効期限

## Form errors. $field is a label, and $reason is in English.

fault-required = 「{ $field }」は必須です。
fault-too-short = 「{ $field }」は{ $count }文字以上で入力してください。
fault-too-long = 「{ $field }」は{ $count }文字以内で入力してください。
fault-too-many-bytes = 「{ $field }」は{ $count }バイト以内で入力してください。
fault-name = 「{ $field }」は制御文字を含まない1～{ $count }文字で入力してください。
fault-control = 「{ $field }」に制御文字は使用できません。
fault-email = 「{ $field }」は ann@example.com のようなメールアドレスの形式で入力してください。
fault-common = 「{ $field }」がよく使われているものか、簡単に推測できるものです。関連のない単語をいくつか組み合わせるなど、より長いものにしてください。
fault-role = 各ロールは制御文字を含まない1～{ $count }バイトで入力してください。
fault-many-roles = ロールは{ $count }個まで、合計 32 KiB までです。
fault-foreign-role = キーに付与できるのは、自分が持っているロールだけです。
fault-other = 「{ $field }」が正しくありません（{ $reason }）。
taken-email = このメールアドレスはすでに使用されています。
taken-login = このユーザー名はすでに使用されています。
refused-login = ユーザー名またはパスワードが正しくありません。
refused-password = 現在のパスワードが正しくありません。
refused-code = コードが正しくないか、すでに使用されています。
refused-passkey = このパスキーでは認証できませんでした。もう一度試すか、別の方法を使用してください。
refused-ticket = ログインの制限時間を過ぎました。最初からやり直してください。
refused-other = 処理できませんでした。
conflict-many-keys = API キーは{ $count }個までです。先にいずれかを取り消してください。
conflict-many-passkeys = パスキーは{ $count }個までです。先にいずれかを削除してください。
conflict-many-invitations = 保留中の招待は同時に{ $count }件までです。先にいずれかを取り消してください。
conflict-last-passkey = このパスキーが唯一のログイン方法です。先にパスワードを設定するか、別のパスキーを追加してください。
conflict-last-admin = ユーザーファイルとデータストアには、ほかに管理者がいません。先に別のユーザーを管理者にしてください。
conflict-no-public-url = リンクの作成に必要な設定項目 publicUrl が設定されていません。
conflict-disabled = このユーザーは無効になっています。
conflict-has-factor = 2要素認証はすでに設定されています。
conflict-old-session = セッションが古いため、この操作はできません。ログアウトしてから再度ログインしてください。
conflict-changed = 操作中にユーザー情報が変更されました。もう一度お試しください。
conflict-other = この操作はできません（{ $reason }）。
form-not-found = この項目はすでに存在しません。
form-unchangeable = ここでは変更できません。アカウントの管理者にお問い合わせください。
form-unavailable = 現在サービスを利用できません。しばらくしてからもう一度お試しください。
form-not-recent = ログインから時間が経っているため、何も変更されませんでした。
form-throttled = 試行回数が多すぎます。{ $duration }後にもう一度お試しください。

## Signing in, up and out

sign-in-title = ログイン
sign-in-lead = アカウントをお持ちですか？
to-continue = ログインして { $site } に進みます
continue-with = { $provider } で続行
sign-up-title = アカウントを作成
sign-up-lead = 初めてご利用ですか？
sign-up-verify = パスワードを設定するためのリンクをメールでお送りします。
code-title = コードを入力
code-lead = コードは認証アプリに表示されます。アプリを使えなくなった場合は、リカバリーコードを使用してください。
sign-out-title = ログアウトしますか？
sign-out-lead = このブラウザのセッションを終了します。ほかのデバイスはログインしたままになります。
done-sign-out = ログアウトしました。
done-sign-out-here = このサイトからはログアウトしましたが、プロバイダーにはログインしたままです。プロバイダーからもログアウトしてください。
done-link = 保存しました。これでログインできます。
confirm-title = 本人確認
confirm-lead = { $login } としてログインしています。
confirm-for-route = このページを開くには再認証が必要です。
confirm-first = 先に本人確認を行う

## Invitations, resets and verification

forgot-link = パスワードをお忘れですか？
forgot-title = パスワードの再設定
forgot-lead = 新しいパスワードを設定するためのリンクをメールでお送りします。
forgot-submit = リンクを送信
sent-title = メールをご確認ください
sent-reset = ここでパスワードを再設定できるアカウントであれば、登録されているメールアドレスにリンクが届きます。リンクは{ $duration }後に期限切れになります。
sent-verification = 入力したアドレスにリンクが届きます。リンクを開いてアカウントの作成を完了してください。リンクは{ $duration }後に期限切れになります。
invitation-title = { $site } へようこそ
invitation-lead = { $login } として招待されています。ログイン方法を選択してください。
invitation-or-passkey = またはパスワードなしで
reset-title = 新しいパスワードを設定
reset-lead = { $login } のパスワードです。保存すると、すべてのデバイスからログアウトします。
reset-lead-admin = { $login } のパスワードです。保存すると、すべてのデバイスからログアウトします。登録済みのパスキーもすべて削除されます。
verification-title = アカウント作成を完了する
verification-lead = { $login } のパスワードを設定してください。
first-admin-title = { $site } のセットアップ
first-admin-lead = 最初の管理者のユーザー名とパスワードを設定してください。

## Applications

apps-title = アプリ一覧
apps-none = 表示できるアプリはまだありません。アクセス権は { $site } の管理者が付与できます。
apps-more = パスキーまたは2要素認証でログインすると、さらに多くのアプリを利用できます。

## The account page

account-title = アカウント
devices = デバイス
devices-lead = 次のデバイスでログインしています。心当たりのないデバイスはログアウトさせてください。
devices-sign-out-others = ほかの全デバイスでログアウト
device-title = { $system } の { $browser }
device-unknown = 不明なデバイス
device-this = このデバイス
device-active-now = 使用中
device-active = 最終使用：{ $ago }
device-sign-out-this = このデバイスからログアウト
device-sign-out = { $device } からログアウト
password-lead = 変更すると、ほかのデバイスからログアウトします。
password-change = パスワードを変更
password-elsewhere = パスワードは別の場所で管理されているため、ここでは変更できません。
password-none = パスキーでログインしており、パスワードは設定されていません。
password-set = パスワードを設定
done-end-session = 選択したデバイスからログアウトしました。
done-end-others = ほかのすべてのデバイスからログアウトしました。
done-password = パスワードを変更し、ほかのデバイスからログアウトしました。
done-remove-factor = 2要素認証をオフにしました。
done-revoke-key = API キーを取り消しました。
done-add-passkey = パスキーを追加しました。
done-rename-passkey = パスキーの名前を変更しました。
done-remove-passkey = パスキーを削除しました。デバイスからも削除してかまいません。

## Passkeys

passkeys = パスキー
passkeys-lead = パスキーを使うと、指紋、顔、またはデバイスの PIN でログインできます。
passkey-add = パスキーを追加
passkey-sign-in = パスキーでログイン
passkey-confirm = パスキーで確認
passkey-used = 最終使用：{ $ago }
passkey-rename-named = { $name } の名前を変更
passkey-remove-named = { $name } を削除
passkey-rename-title = パスキーの名前を変更
passkey-remove-title = パスキーを削除
passkey-remove-lead = { $name } ではログインできなくなります。
passkey-change-lead = この変更には本人確認が必要です。
passkey-create-lead = ブラウザの案内に従ってください。案内が表示されない場合は、ボタンを押してください。
passkey-failed = 操作がキャンセルされたか、失敗しました。もう一度お試しください。
passkey-exists = このデバイスには、このアカウントのパスキーがすでにあります。
passkey-unsupported = パスキーに対応し、JavaScript が有効なブラウザが必要です。
passkey-not-here = パスワードが設定されておらず、このアドレスではパスキーも使用できません。

## Two-factor authentication

factor = 2要素認証
factor-lead-on = パスワードでログインするときに、認証アプリのコードが必要です。
factor-lead-off = 認証アプリのコードを併用すると、パスワードが盗まれてもそれだけではログインされません。
factor-lead-provider = 別のプロバイダーでログインしているため、プロバイダー側で設定してください。
factor-lead-passkey = パスキーはそれだけで2要素として扱われます。認証アプリが必要なのは、パスワードを使う場合だけです。
factor-codes-left = 残りのリカバリーコード：
factor-new-codes = リカバリーコードを再発行
factor-replace-codes = コードを置き換える
factor-turn-off = オフにする
factor-turn-off-submit = 2要素認証をオフにする
factor-set-up = 2要素認証を設定
factor-needed-title = このページには2要素認証が必要です
factor-needed-lead = 2要素認証を使わずに { $login } としてログインしています。
factor-needed-here = 続行するには認証アプリを設定してください。
factor-needed-provider = プロバイダーで2要素認証を使用してから、ここで再度ログインしてください。
factor-needed-passkey = パスキーをお持ちの場合は、パスキーでログインし直すこともできます。
enrol-lead = この QR コードを認証アプリで読み取り、表示されたコードを入力してください。
enrol-qr = 下記のキーの QR コード
enrol-open = このデバイスでアプリを開く
enrol-type = または次のキーを入力：
enrol-code = アプリのコード
enrol-submit = オンにする
codes-title = リカバリーコード
codes-lead = アプリを使えなくなったときに、各コードで1回ずつログインできます。今回しか表示されないため、必ず保存してください。
codes-first = 2要素認証をオンにし、ほかのデバイスからログアウトしました。
codes-renewed = 以前のリカバリーコードは使用できなくなりました。
codes-saved = 保存しました

## API keys

api-keys = API キー
keys-lead = キーを使うと、付与したロールの範囲で、スクリプトがあなたに代わって操作できます。
keys-pause = ログインしないまま{ $duration }が経過すると、キーは一時停止されます。
keys-elsewhere = このアカウントは別のサービスで管理されているため、ここでは API キーを利用できません。
keys-need-password = キーの作成にはパスワードが必要です。先にパスワードを設定してください。
key-new = 新しい API キー
key-name-hint = 用途
key-create = キーを作成
new-key-title = API キーをコピー
new-key-lead = これがキー { $name } です。今回しか表示されません。
new-key-header = 送信形式：

## Error pages

denied-role = { $login } としてログインしていますが、このページに必要なロールがありません。ロールは { $site } の管理者が付与できます。
denied-listing = { $login } としてログインしていますが、このページは特定のアカウントにのみ公開されています。アカウントの追加は { $site } の管理者が行えます。
denied-email = { $login } としてログインしていますが、このページは特定のメールアドレスにのみ公開されています。このアカウントには確認済みのアドレスがありません。{ $site } の管理者にお問い合わせください。
error-400-title = 処理できませんでした
error-400-body = リクエストを解釈できませんでした。アドレスを確認するか、前のページに戻ってもう一度お試しください。
error-401-title = 認証情報が無効です
error-401-body = 使用したリンクまたはトークンが期限切れか、正しくありません。元の場所に戻ってページを開き直すか、新しいリンクを依頼してください。
error-403-title = アクセス権がありません
error-403-body = このサイトでは、このリクエストは許可されていません。許可されるはずだと思われる場合は、サイトの管理者にお問い合わせください。
error-404-title = ページが見つかりません
error-404-body = このアドレスには何もありません。入力ミスがないか確認するか、前のページに戻ってください。
error-405-title = このアドレスはその方法では使用できません
error-405-body = 前のページに戻り、サイト内のリンクやボタンから目的のページに進んでください。
error-408-title = 送信がタイムアウトしました
error-408-body = リクエストが時間内に届きませんでした。接続を確認してから、前のページに戻って再送信してください。
error-413-title = サイズが大きすぎます
error-413-body = 送信した内容がこのサイトの上限を超えています。前のページに戻り、ファイルを小さくするかテキストを短くしてお試しください。
error-429-title = リクエストが多すぎます
error-429-body = 少し待ってから、ページを再読み込みしてください。
error-431-title = ブラウザの送信データが多すぎます
error-431-body = このサイトの Cookie またはアドレスが長すぎます。このサイトの Cookie を削除して、もう一度お試しください。
error-502-title = サイトが応答していません
error-502-body = 再起動中の可能性があります。しばらくしてからページを再読み込みしてください。フォームを送信した場合は、再送信する前に処理済みかどうかを確認してください。
error-503-title = しばらくお待ちください
error-503-body = 現在サービスを利用できません。ログインしていた場合、ログイン状態は維持されています。しばらくしてからページを再読み込みしてください。
error-504-title = サイトの応答がタイムアウトしました
error-504-body = しばらくしてからページを再読み込みしてください。フォームを送信した場合は、再送信する前に処理済みかどうかを確認してください。
error-foreign-origin-title = 別のサイトからのリクエストです
error-foreign-origin-body = 別のサイトがあなたの名義でフォームを送信しようとしたため、何も変更されませんでした。送信するつもりだった場合は、このサイトを直接開いて操作してください。
error-registration-closed-title = 新規登録は受け付けていません
error-registration-closed-body = このサイトの管理者にアカウントの作成を依頼してください。
error-not-sent-title = ログアウトしています
error-not-sent-body = フォームは送信されませんでした。ログインしてから、前のページに戻って再送信してください。
error-not-sent-unconfirmed-title = 本人確認
error-not-sent-unconfirmed-body = ログイン状態は維持されていますが、このページには再認証が必要なため、フォームは送信されませんでした。本人確認を行ってから、前のページに戻って再送信してください。
error-not-confirmed-title = ログインから時間が経っています
error-not-confirmed-body = このページには直近のログインが必要ですが、プロバイダーから通知されたのはそれより前のログインでした。プロバイダーからログアウトして、もう一度お試しください。解決しない場合は、このサイトの管理者にご連絡ください。
error-cookies-withheld-title = 別のサイトからのフォームです
error-cookies-withheld-body = ブラウザは別のサイトから送られるフォームにログイン情報を含めないため、フォームは送信されませんでした。ログインしていた場合、ログイン状態は維持されています。支払いや確定の途中だった場合は、やり直す前にこのサイトに進み、処理済みかどうかを確認してください。
error-link-ended-title = このリンクは無効です
error-link-ended-body = 期限切れか、使用済みか、取り消されています。すでに使用した場合はログインしてください。そうでない場合は、新しいリンクを依頼してください。
error-console-form-title = フォームが古くなっています
error-console-form-body = 現在のセッションのフォームではないため、何も変更されませんでした。ページを開き直して、もう一度操作してください。
error-sso-unfinished-title = ログインが完了しませんでした
error-sso-unfinished-body = このログイン要求は、時間切れか、使用済みか、別のブラウザで開始されたものです。もう一度ログインしてください。
error-sso-bad-answer-title = ログインを検証できませんでした
error-sso-bad-answer-body = プロバイダーからの応答を受け付けられませんでした。もう一度試しても同じ場合は、このサイトの管理者にお問い合わせください。
error-sso-declined-title = ログインできませんでした
error-sso-declined-body = ログインがキャンセルされたか、プロバイダーに拒否されました。
error-sso-not-allowed-title = このアカウントにはアクセス権がありません
error-sso-not-allowed-body = プロバイダーでは認証されましたが、このサイトではそのアカウントは許可されていません。サイトの管理者に問い合わせるか、別のアカウントを使用してください。
error-sso-other-account-title = アカウントが異なります
error-sso-other-account-body = 本人確認を行うには、ここで使用しているアカウントでプロバイダーにログインしてください。
error-sso-unavailable-title = このログイン方法は利用できません
error-sso-unavailable-body = プロバイダーが正常に応答していません。しばらくしてからもう一度試すか、このサイトの管理者にお問い合わせください。

## The admin console

console-users = ユーザー
console-invitations = 招待
console-sessions = セッション
console-routes = ルート
console-audit = 監査ログ
console-confirm = ここで変更を行うには再認証が必要です。
console-more = 次のページ
console-all = すべて表示
console-actions = 操作
console-user = ユーザー
console-login = ユーザー名
console-device = デバイス
console-address = IP アドレス
console-last-used = 最終使用
console-kept-in = 保存先
console-in-file = ユーザーファイル
console-in-store = データストア
console-state = 状態
console-active = 有効
console-disabled = 無効
console-search-users = ユーザー名の一部、または uid
console-of-user = ユーザー名または uid で絞り込み
console-unknown-user = そのユーザー名または uid のユーザーは見つかりません。
console-no-users = ユーザーが見つかりませんでした。
console-no-sessions = セッションはありません。
console-no-keys = API キーはありません。
console-provider-users = プロバイダーのユーザーはここには表示されません。「セッション」で確認してください。
console-kept-by-provider = このユーザーのロールとログインの可否は、プロバイダーが決定します。
console-sign-in = ログイン
console-access = アクセス権
console-reset-link = 再設定リンクを作成
console-unlock = ログイン失敗回数をクリア
console-reset-factor = 2要素認証をリセット
console-reset-factor-lead = 認証アプリとすべてのパスキーを削除し、ユーザーをすべてのデバイスからログアウトさせます。
console-reset-factor-submit = すべて削除
console-roles-lines = 1行に1つ
console-roles-commas = 半角カンマ区切り
console-save-roles = ロールを保存
console-disable = 無効にする
console-enable = 有効にする
console-remove-lead = ユーザーを、そのセッション、パスキー、API キーとともに削除します。この操作は元に戻せません。
console-remove-submit = このユーザーを削除
console-end-sessions = すべてログアウト
console-invite = ユーザーを招待
console-invite-mail = パスワードまたはパスキーを設定するためのリンクが、相手にメールで届きます。
console-invite-no-mail = パスワードまたはパスキーを設定するためのリンクが表示されるので、相手に渡してください。
console-invite-submit = 招待
console-open-invitations = 保留中の招待
console-no-invitations = 保留中の招待はありません。
console-invited-by = 招待した人
console-link-title = リンクを作成しました
console-link-mailed = リンクを記載したメールがまもなく届きます。
console-link-not-mailed = メールは送信されていないため、ご自身で相手に渡してください。
console-link-lead = リンクは1回だけ使用でき、{ $duration }後に期限切れになります。今回しか表示されません。
console-route = ルート
console-upstream = アップストリーム
console-no-routes = ルートはありません。
console-access-session = ログイン済みユーザー
console-access-optional = 全員（ログイン済みなら識別）
console-access-public = 全員
console-healthy = 正常
console-unhealthy = 異常
console-forward-auth = forward-auth のみ
console-health-lead = このゲートウェイから見た状態です。ヘルスチェックがない場合、ターゲットはリクエストが失敗するまで正常とみなされます。
console-explain = リクエストを分析
console-explain-lead = リクエストがどのルートを通り、許可されるかどうかを確認できます。バックエンドには何も送信されません。
console-method = メソッド
console-url = URL またはパス
console-from = IP アドレス
console-with-factor = ユーザーは2要素認証済み
console-explain-submit = 分析
console-bad-method = HTTP メソッドではありません。POST のように入力してください。
console-bad-url = https://example.com/billing のような URL か /billing のようなパスを、スペースなしで入力してください。
console-bad-from = 192.0.2.7 や 2001:db8::7 のような IP アドレスを入力してください。
console-allowed = このリクエストは許可されます。
console-refused = このリクエストは拒否されます。
console-answered = このリクエストにはゲートウェイ自身が応答します。
console-search-audit = ユーザー名、uid、IP アドレス、イベントなどの語句
console-until = この日まで
console-bad-date = 日付は 2026-01-31 の形式で入力してください。
console-time = 日時
console-event = イベント
console-details = 詳細
console-no-events = イベントが見つかりませんでした。
console-no-recent-events = ログのこの範囲では見つかりませんでした。次のページでは、さらに古いイベントを検索します。
console-audit-off = 設定項目 audit.keep が 0 のため、イベントは保存されません。ゲートウェイのログには引き続き記録されます。
console-done-roles = ロールを保存しました。
console-done-disable = ユーザーを無効にし、すべてのデバイスからログアウトさせました。
console-done-enable = ユーザーを有効にしました。
console-done-remove = ユーザーを削除しました。
console-done-reset-factor = ユーザーの認証アプリとパスキーを削除しました。
console-done-unlock = ユーザーはすぐにログインを再試行できます。
console-done-end-sessions = ユーザーをすべてのデバイスからログアウトさせました。
console-done-end-session = セッションを終了しました。
console-done-revoke-key = API キーを取り消しました。
console-done-revoke-invitation = 招待を取り消しました。

## Mails with a link, which follows the body

mail-link-expiry = このリンクは1回だけ使用でき、{ $duration }後に期限切れになります。
mail-invitation-subject = { $site } へのご招待
mail-invitation-body = ユーザー名 { $login } で { $site } に招待されました。次のリンクを開いてアカウントを設定してください。
mail-invitation-ignore = お心当たりがない場合は、このメールを無視してかまいません。リンクが使用されるまで、アカウントは作成されません。
mail-reset-subject = { $site } のパスワードの再設定
mail-reset-body = { $site } のアカウント { $login } について、パスワードの再設定がリクエストされました。次のリンクを開いて新しいパスワードを設定してください。
mail-reset-ignore = 再設定が不要な場合は、このメールを無視してください。パスワードは変更されません。
mail-verification-subject = { $site } のメールアドレスの確認
mail-verification-body = { $site } で { $login } の登録申請がありました。次のリンクを開いてパスワードを設定し、アカウントの作成を完了してください。
mail-verification-ignore = お心当たりがない場合は、このメールを無視してください。リンクが使用されるまで、アカウントは作成されません。

## Mails about a change

mail-notice-time = 日時：{ $time }
mail-notice-address = IP アドレス：{ $address }
mail-notice-advice = この変更にお心当たりがある場合、対応は不要です。お心当たりがない場合は、すぐに { $site } の管理者に連絡し、アカウントページでパスワード、パスキー、デバイスを確認してください。
mail-password-changed-subject = { $site } のパスワードが変更されました
mail-password-changed-body = { $site } のアカウント { $login } のパスワードが変更されました。
mail-password-set-subject = { $site } のパスワードが管理者によって変更されました
mail-password-set-body = 管理者が { $site } のアカウント { $login } に新しいパスワードを設定しました。パスキーが登録されていた場合は、すべて削除されています。
mail-factor-added-subject = { $site } の2要素認証がオンになりました
mail-factor-added-body = { $site } のアカウント { $login } に、2要素認証用の認証アプリが設定されました。
mail-factor-removed-subject = { $site } の2要素認証がオフになりました
mail-factor-removed-body = { $site } のアカウント { $login } から、2要素認証用の認証アプリが削除されました。
mail-factor-reset-subject = { $site } の2要素認証がリセットされました
mail-factor-reset-body = 管理者が { $site } のアカウント { $login } の2要素認証を解除しました。パスキーが登録されていた場合は、すべて削除されています。
mail-codes-renewed-subject = { $site } のリカバリーコードが再発行されました
mail-codes-renewed-body = { $site } のアカウント { $login } に新しいリカバリーコードが発行されました。以前のコードは使用できません。
mail-passkey-added-subject = { $site } のパスキーが追加されました
mail-passkey-added-body = { $site } のアカウント { $login } にパスキーが追加されました。
mail-passkey-renamed-subject = { $site } のパスキーの名前が変更されました
mail-passkey-renamed-body = { $site } のアカウント { $login } のパスキーの名前が変更されました。
mail-passkey-removed-subject = { $site } のパスキーが削除されました
mail-passkey-removed-body = { $site } のアカウント { $login } からパスキーが削除されました。
mail-passkeys-reset-subject = { $site } のパスキーが削除されました
mail-passkeys-reset-body = { $site } の { $login } のパスワードが管理者のリンクで再設定され、アカウントのパスキーはすべて削除されました。
