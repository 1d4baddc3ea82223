-- Accounts, second factors and API keys.

local function put_account(uid, key, record, version)
  call('HSET', base .. 'account.' .. uid, 'record', record, 'version', version)
  call('HSET', account_uids, key, uid)
  call('ZADD', account_keys, 0, key)
end

-- The arguments are a uid, a key, a record and a version for each account.
function op.add_accounts()
  local taken, uids, keys = {}, {}, {}
  for at = 2, #ARGV, 4 do
    local uid, key = ARGV[at], ARGV[at + 1]
    local is_stored = call('EXISTS', base .. 'account.' .. uid) + call('HEXISTS', account_uids, key) > 0
    if is_stored or uids[uid] or keys[key] then taken[#taken + 1] = (at - 2) / 4 end
    uids[uid], keys[key] = true, true
  end
  if #taken > 0 then return taken end
  for at = 2, #ARGV, 4 do put_account(unpack(ARGV, at, at + 3)) end
  return taken
end

function op.account(uid)
  return versioned(base .. 'account.' .. uid)
end

function op.account_by_key(key)
  local uid = call('HGET', account_uids, key)
  return uid and op.account(uid)
end

-- After the number of uids, the arguments are those uids and then keys.
function op.peek_accounts(uids)
  local rows = {}
  for at = 3, #ARGV do
    rows[#rows + 1] = (at - 2 <= tonumber(uids) and op.account or op.account_by_key)(ARGV[at]) or nil
  end
  return { number_in_state('format'), rows }
end

function op.update_account(uid, version, record)
  allow_when_full()
  return update(base .. 'account.' .. uid, version, record)
end

function op.remove_account(uid, key)
  if call('DEL', base .. 'account.' .. uid) == 1 then
    call('HDEL', account_uids, key)
    call('ZREM', account_keys, key)
  end
end

function op.accounts(after, limit)
  local rows = {}
  for _, key in ipairs(call('ZRANGEBYLEX', account_keys, '(' .. after, '+', 'LIMIT', 0, limit)) do
    rows[#rows + 1] = op.account_by_key(key) or nil
  end
  return rows
end

-- Looks at the `batch` keys that follow `after`. Gives the accounts whose key has `text`, and the key to go on after.
function op.search_accounts(text, after, limit, batch)
  local keys, rows = call('ZRANGEBYLEX', account_keys, '(' .. after, '+', 'LIMIT', 0, batch), {}
  for _, key in ipairs(keys) do
    if key:find(text, 1, true) then rows[#rows + 1] = op.account_by_key(key) or nil end
    if #rows == tonumber(limit) then return { rows, key } end
  end
  return { rows, #keys == tonumber(batch) and keys[#keys] }
end

function op.add_factor(uid, version, record)
  if op.factor(uid) then return 0 end
  call('HSET', base .. 'factor.' .. uid, 'record', record, 'version', version)
  return 1
end

function op.factor(uid)
  return versioned(base .. 'factor.' .. uid)
end

function op.update_factor(uid, version, record)
  return update(base .. 'factor.' .. uid, version, record)
end

function op.remove_factor(uid)
  return call('DEL', base .. 'factor.' .. uid)
end

function op.add_api_key(member, record, expires_at)
  call('SET', base .. 'api-key.' .. id_of(member), record)
  call('ZADD', api_keys, 0, member)
  call('ZADD', api_key_ends, expires_at, member)
end

function op.api_key(id)
  return call('GET', base .. 'api-key.' .. id)
end

function op.api_keys(prefix, after, limit)
  return page(api_keys, prefix, after, limit, op.api_key)
end

function op.update_api_key(id, record)
  allow_when_full()
  call('SET', base .. 'api-key.' .. id, record, 'XX')
end

function op.remove_api_key(member)
  call('DEL', base .. 'api-key.' .. id_of(member))
  call('ZREM', api_keys, member)
  call('ZREM', api_key_ends, member)
end
