# yaml-language-server: $schema=../docs/settings.schema.json
# docs/settings.md lists every setting. Put your own in config/local.yml, which overrides this file and is ignored by git.

host: 127.0.0.1
port: 6100

routes:
  # Every request needs a session unless its route says otherwise.
  # `whoami` shows the request that a backend would get. Replace it with your service's URL, such as http://127.0.0.1:3000
  - upstream: whoami
