-- Every operation of the Redis store. Each runs as one step, in one round trip.
--
-- KEYS[1] is the state's key. The other keys share its beginning, and so its slot in a Cluster:
--   state           hash: format, counter, sessionsFrom, horizon, purge
--   revocations     stream, with each entry's number as its id
--   session.ID      hash: record, version, opened, member, and nodeKey if it stands for a token of Node doorkeeper
--   sessions        members `USER:DEVICE:ID`, in that order, to find those of a user or a device
--   expiries        the same members, by the time at which they expire
--   recent.USER:    one user's members, by their last use
--   tally.NAME      hash: count, endsAt
--   note.NAME       text
--   account.UID     hash: record, version
--   account-uids    hash from key to uid
--   account-keys    the keys, in order
--   factor.UID      hash: record, version
--   api-key.ID      text
--   api-keys        members `USER:ID`, in that order, to find those of a user
--   api-key-ends    the same members, by the time at which they expire
-- ARGV[1] names the operation, and the rest are its arguments.

local FORMAT = 2
local call = redis.call
local state = KEYS[1]
local base = state:sub(1, -#'state' - 1)
local log, sessions, expiries = base .. 'revocations', base .. 'sessions', base .. 'expiries'
local account_uids, account_keys = base .. 'account-uids', base .. 'account-keys'
local api_keys, api_key_ends = base .. 'api-keys', base .. 'api-key-ends'
local op = {}

-- Lua would write large numbers with an exponent.
local function digits(number)
  return string.format('%.0f', number)
end

local function clock()
  local time = call('TIME')
  return time[1] * 1000000 + time[2]
end

local function number_in_state(field)
  return tonumber(call('HGET', state, field)) or 0
end

-- A Redis that lost its data starts above every number that it gave out before.
local function counter()
  local value = call('HGET', state, 'counter')
  if not value then
    value = digits(clock())
    call('HSET', state, 'counter', value)
    call('HSETNX', state, 'format', FORMAT)
  end
  return tonumber(value)
end

local function id_of(member)
  return member:match('[^:]*$')
end

local function members(prefix)
  return call('ZRANGEBYLEX', sessions, '[' .. prefix, '(' .. prefix .. '~')
end

local function recent_of(member)
  return base .. 'recent.' .. member:match('^[^:]*:')
end

local function forget(member)
  call('ZREM', recent_of(member), member)
  call('DEL', base .. 'session.' .. id_of(member))
  call('ZREM', sessions, member)
  call('ZREM', expiries, member)
end

-- The key of a user's members by their last use, and how many there are. Format 1 had no such set, so it is filled when
-- it is first needed. A time of expiry is in seconds, and so comes before every use since.
local function recent(prefix)
  local key, count = recent_of(prefix), call('ZLEXCOUNT', sessions, '[' .. prefix, '(' .. prefix .. '~')
  if call('ZCARD', key) < count then
    for _, member in ipairs(members(prefix)) do
      call('ZADD', key, 'NX', call('ZSCORE', expiries, member) or 0, member)
    end
  end
  return key, count
end

local function forget_expired(now, batch)
  local expired = call('ZRANGEBYSCORE', expiries, '-inf', now, 'LIMIT', 0, batch)
  for _, member in ipairs(expired) do forget(member) end
  return #expired
end

local function opened(member)
  return tonumber(call('HGET', base .. 'session.' .. id_of(member), 'opened')) or -1
end

local function live_session(id)
  local found = call('HMGET', base .. 'session.' .. id, 'record', 'version', 'opened')
  return found[1] and tonumber(found[3]) >= number_in_state('sessionsFrom') and { found[1], found[2] }
end

local function versioned(key)
  local found = call('HMGET', key, 'record', 'version')
  return found[1] and found
end

-- Writes the next version, unless the stored one is gone or no longer has `version`.
local function update(key, version, record)
  if call('HGET', key, 'version') ~= version then return 0 end
  call('HSET', key, 'record', record, 'version', digits(version + 1))
  return 1
end

-- Members of a sorted set that begin with `prefix`, each with what `read` finds under its id.
local function page(set, prefix, after, limit, read)
  local rows = {}
  local from = after:sub(1, #prefix) == prefix and after or prefix
  for index, member in ipairs(call('ZRANGEBYLEX', set, '(' .. from, '(' .. prefix .. '~', 'LIMIT', 0, limit)) do
    rows[index] = { member, read(id_of(member)) }
  end
  return rows
end

local function append(scope, fence, keep_until, repeats)
  local number = digits(math.max(counter() + 1, repeats + 1, clock()))
  local first = repeats > 0 and digits(repeats) or number
  keep_until = digits(math.max(tonumber(keep_until), number_in_state('horizon')))
  call('HSET', state, 'counter', number)
  call('XADD', log, number .. '-0', 'first', first, 'until', keep_until, 'fence', fence, 'scope', scope)
  return { number, first, keep_until, scope }
end

function op.prepare(upgrade_note)
  if call('HGET', state, 'format') == '1' then
    if call('EXISTS', sessions) == 1 then op.set_note(upgrade_note, call('TIME')[1]) end
    call('HSET', state, 'format', FORMAT)
  end
  return call('HGET', state, 'format') or (counter() and FORMAT)
end

function op.counter()
  return counter()
end

function op.revoke(scope, fence, keep_until, repeats, ends, target, keep, node_key)
  local entry = append(scope, fence, keep_until, tonumber(repeats))
  local first = tonumber(entry[2])
  if ends == 'session' then
    local found = call('HMGET', base .. 'session.' .. target, 'member', 'nodeKey')
    if found[1] then forget(found[1]) end
    node_key = found[2] or ''
  elseif ends == 'user' then
    for _, member in ipairs(members(target)) do
      if id_of(member) ~= keep and opened(member) < first then forget(member) end
    end
  elseif ends == 'all' then
    -- However many there are, they end in one write. The sweep deletes them.
    call('HSET', state, 'sessionsFrom', digits(math.max(first, number_in_state('sessionsFrom'))), 'purge', '-')
  end
  if node_key ~= '' then call('DEL', node_key) end
  return entry
end

function op.revocations(from, limit)
  -- A write that changes nothing. It fails on a replica, whose log may be behind.
  call('DEL', base .. 'nothing')
  local entries = {}
  for index, entry in ipairs(call('XRANGE', log, from, '+', 'COUNT', limit)) do
    entries[index] = { entry[1]:sub(1, -3), entry[2][2], entry[2][4], entry[2][8] }
  end
  return entries
end

function op.extend_horizon(keep_until)
  if tonumber(keep_until) > number_in_state('horizon') then call('HSET', state, 'horizon', keep_until) end
end

function op.open_session(id, device, replaces, node_key, record, since, expires_at, life, fence, all_fence, keep_until,
                         uid, recency, limit, max_evictions, now)
  for _, entry in ipairs(call('XRANGE', log, digits(since + 1), '+')) do
    if entry[2][6] == fence or entry[2][6] == all_fence then return false end
  end
  local ended = {}
  local function finish(member)
    ended[#ended + 1] = append(cjson.encode({ ends = 'userSession', id = id_of(member), uid = uid }), '', keep_until, 0)
    forget(member)
  end
  for _, member in ipairs(replaces == '1' and members(device) or {}) do finish(member) end
  local user = device:match('^[^:]*:')
  local by_use, count = recent(user)
  if limit ~= '0' and count >= tonumber(limit) then
    forget_expired(now, 1000)
    local surplus = math.min(select(2, recent(user)) + 1 - limit, tonumber(max_evictions))
    for _, member in ipairs(surplus > 0 and call('ZRANGE', by_use, 0, surplus - 1) or {}) do
      if live_session(id_of(member)) then finish(member) else forget(member) end
    end
  end
  local key, member = base .. 'session.' .. id, device .. id
  call('HSET', key, 'record', record, 'version', 0, 'opened', since, 'member', member)
  if node_key ~= '' then call('HSET', key, 'nodeKey', node_key) end
  call('EXPIRE', key, life)
  call('ZADD', sessions, 0, member)
  call('ZADD', expiries, expires_at, member)
  call('ZADD', by_use, recency, member)
  return ended
end

function op.session(id)
  return { live_session(id), counter() }
end

function op.update_session(id, version, record, expires_at, life, recency)
  local key = base .. 'session.' .. id
  if update(key, version, record) == 0 then return 0 end
  call('EXPIRE', key, life)
  local member = call('HGET', key, 'member')
  call('ZADD', expiries, expires_at, member)
  call('ZADD', recent_of(member), recency, member)
  return 1
end

function op.sessions(prefix, after, limit)
  return page(sessions, prefix, after, limit, live_session)
end

function op.recent_sessions(prefix, limit)
  local found = {}
  for _, member in ipairs(call('ZREVRANGE', (recent(prefix)), 0, -1)) do
    if #found == tonumber(limit) then break end
    found[#found + 1] = live_session(id_of(member)) or nil
  end
  return found
end

function op.node_login(token_key, user_key, renew_for)
  if call('EXISTS', token_key, user_key) < 2 then return false end
  if renew_for ~= '0' then call('EXPIRE', user_key, renew_for) end
  return counter()
end

function op.sweep(now, batch)
  local expired = forget_expired(now, batch)

  local expired_keys = call('ZRANGEBYSCORE', api_key_ends, '-inf', now, 'LIMIT', 0, batch)
  for _, member in ipairs(expired_keys) do op.remove_api_key(member) end

  local dropped = 0
  for _, entry in ipairs(call('XRANGE', log, '-', '+', 'COUNT', batch)) do
    if tonumber(entry[2][4]) <= tonumber(now) then dropped = dropped + call('XDEL', log, entry[1]) end
  end

  local purge, checked = call('HGET', state, 'purge'), {}
  if purge then
    local from = number_in_state('sessionsFrom')
    checked = call('ZRANGEBYLEX', sessions, purge, '+', 'LIMIT', 0, batch)
    for _, member in ipairs(checked) do
      if opened(member) < from then forget(member) end
    end
    if #checked > 0 then call('HSET', state, 'purge', '(' .. checked[#checked]) else call('HDEL', state, 'purge') end
  end
  return math.max(expired, #expired_keys, dropped, #checked) == tonumber(batch) and 1 or 0
end

function op.note(name)
  return call('GET', base .. 'note.' .. name)
end

function op.set_note(name, text)
  call('SET', base .. 'note.' .. name, text)
end

function op.note_or(name, text)
  call('SET', base .. 'note.' .. name, text, 'NX')
  return op.note(name)
end

local function tally(name, now)
  local found = call('HMGET', base .. 'tally.' .. name, 'count', 'endsAt')
  return found[1] and tonumber(found[2]) > tonumber(now) and { tonumber(found[1]), tonumber(found[2]) } or { 0, 0 }
end

function op.tallies(now)
  local found = {}
  for index = 3, #ARGV do found[index - 2] = tally(ARGV[index], now) end
  return found
end

function op.set_tally(name, count, ends_at, now)
  call('HSET', base .. 'tally.' .. name, 'count', count, 'endsAt', ends_at)
  call('EXPIRE', base .. 'tally.' .. name, digits(ends_at - now))
end

function op.add_to_tally(name, window, now)
  local found = tally(name, now)
  local count, ends_at = found[1] + 1, found[2] > 0 and found[2] or now + window
  op.set_tally(name, digits(count), digits(ends_at), now)
  return { count, ends_at }
end

-- After the time, the arguments are a name, a limit and a window for each tally.
function op.add_to_tallies(now)
  for at = 3, #ARGV, 3 do
    if ARGV[at + 1] ~= '0' and tally(ARGV[at], now)[1] >= tonumber(ARGV[at + 1]) then return false end
  end
  local counted = {}
  for at = 3, #ARGV, 3 do counted[#counted + 1] = op.add_to_tally(ARGV[at], ARGV[at + 2], now) end
  return counted
end

-- After the time, the arguments are a name and an amount for each tally.
function op.take_from_tallies(now)
  for at = 3, #ARGV, 2 do
    local key, left = base .. 'tally.' .. ARGV[at], tally(ARGV[at], now)[1] - ARGV[at + 1]
    if left > 0 then call('HSET', key, 'count', digits(left)) else call('DEL', key) end
  end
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
  for at = 2, #ARGV, 4 do
    call('HSET', base .. 'account.' .. ARGV[at], 'record', ARGV[at + 2], 'version', ARGV[at + 3])
    call('HSET', account_uids, ARGV[at + 1], ARGV[at])
    call('ZADD', account_keys, 0, ARGV[at + 1])
  end
  return taken
end

function op.account(uid)
  return versioned(base .. 'account.' .. uid)
end

function op.account_by_key(key)
  local uid = call('HGET', account_uids, key)
  return uid and op.account(uid)
end

function op.update_account(uid, version, record)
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

function op.remove_api_key(member)
  call('DEL', base .. 'api-key.' .. id_of(member))
  call('ZREM', api_keys, member)
  call('ZREM', api_key_ends, member)
end

-- Longer lists of arguments would not fit Lua's stack, so their operations read ARGV themselves.
return op[ARGV[1]](unpack(ARGV, 2, math.min(#ARGV, 20)))
