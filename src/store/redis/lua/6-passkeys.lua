-- Passkeys.

local passkeys = base .. 'passkeys'

function op.passkey(id)
  return versioned(base .. 'passkey.' .. id)
end

function op.add_passkey(member, version, record)
  if op.passkey(id_of(member)) then return 0 end
  call('HSET', base .. 'passkey.' .. id_of(member), 'record', record, 'version', version)
  call('ZADD', passkeys, 0, member)
  return 1
end

function op.passkeys(prefix)
  return page(passkeys, prefix, '', -1, op.passkey)
end

function op.update_passkey(member, version, record)
  allow_when_full()
  return call('ZSCORE', passkeys, member) and update(base .. 'passkey.' .. id_of(member), version, record) or 0
end

function op.remove_passkey(member)
  return call('ZREM', passkeys, member) == 1 and call('DEL', base .. 'passkey.' .. id_of(member)) or 0
end
