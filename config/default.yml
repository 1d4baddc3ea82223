# yaml-language-server: $schema=../docs/settings.schema.json
# docs/settings.md lists every setting. Put your own in config/local.yml, which git ignores and which wins over this file.

host: 127.0.0.1
port: 6100

routes:
  # Everything needs a session unless its route says otherwise.
  # `whoami` shows the request that a backend would get. Write your service's URL instead: http://127.0.0.1:3000
  - upstream: whoami
