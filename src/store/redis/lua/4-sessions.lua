-- Sessions, and the revocations that end them.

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

-- A login token of Node doorkeeper that it stands for ends too, or would open the session again.
local function end_session(member)
  local node_key = call('HGET', base .. 'session.' .. id_of(member), 'nodeKey')
  forget(member)
  if node_key then end_node_key(node_key) end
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

local function put_session(member, record, version, since, node_key, expires_at, life, recency)
  local key = base .. 'session.' .. id_of(member)
  call('HSET', key, 'record', record, 'version', version, 'opened', since, 'member', member)
  if node_key ~= '' then call('HSET', key, 'nodeKey', node_key) end
  call('EXPIRE', key, life)
  call('ZADD', sessions, 0, member)
  call('ZADD', expiries, expires_at, member)
  call('ZADD', recent_of(member), recency, member)
end

function op.revoke(scope, fence, keep_until, repeats, ends, target, keep, node_key)
  allow_when_full()
  local entry = append(scope, fence, keep_until, tonumber(repeats))
  local first = tonumber(entry[2])
  if ends == 'session' then
    local member = call('HGET', base .. 'session.' .. target, 'member')
    if member then end_session(member) end
  elseif ends == 'user' then
    for _, member in ipairs(members(target)) do
      if id_of(member) ~= keep and opened(member) < first then forget(member) end
    end
  elseif ends == 'all' then
    -- However many there are, they end in one write. The sweep deletes them.
    call('HSET', state, 'sessionsFrom', digits(math.max(first, number_in_state('sessionsFrom'))), 'purge', '-')
  end
  if node_key ~= '' then end_node_key(node_key) end
  return entry
end

function op.open_session(id, device, replaces, node_key, record, since, expires_at, life, fence, all_fence, keep_until,
                         uid, recency, limit, max_evictions, now)
  for _, entry in ipairs(call('XRANGE', log, digits(since + 1), '+')) do
    if entry[2][6] == fence or entry[2][6] == all_fence then return false end
  end
  local ended = {}
  local function finish(member)
    ended[#ended + 1] = append(cjson.encode({ ends = 'userSession', id = id_of(member), uid = uid }), '', keep_until, 0)
    end_session(member)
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
  put_session(device .. id, record, 0, since, node_key, expires_at, life, recency)
  return ended
end

function op.session(id)
  return { live_session(id), counter() }
end

function op.update_session(id, version, record, expires_at, life, recency)
  allow_when_full()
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
  allow_when_full()
  local found = {}
  for _, member in ipairs(call('ZREVRANGE', (recent(prefix)), 0, -1)) do
    if #found == tonumber(limit) then break end
    found[#found + 1] = live_session(id_of(member)) or nil
  end
  return found
end
