-- Opening the store, sweeping it, and asking how it is.

-- While a copy is under way, `format` is today's, which older gateways refuse, and `formatBefore` holds the true one.
function op.format()
  return tonumber(call('HGET', state, 'formatBefore')) or number_in_state('format')
end

function op.prepare(upgrade_note)
  if op.format() == 1 then
    allow_when_full()
    call('HDEL', state, 'formatBefore')
    if call('EXISTS', sessions) == 1 then op.set_note(upgrade_note, call('TIME')[1]) end
    call('HSET', state, 'format', FORMAT)
  end
  return call('HGET', state, 'format') or (counter() and FORMAT)
end

-- Deletes a batch of the sessions that ended with everyone's, and gives how many it looked at.
function op.purge(batch)
  allow_when_full()
  local purge, checked = call('HGET', state, 'purge'), {}
  if purge then
    local from = number_in_state('sessionsFrom')
    checked = call('ZRANGEBYLEX', sessions, purge, '+', 'LIMIT', 0, batch)
    for _, member in ipairs(checked) do
      if opened(member) < from then forget(member) end
    end
    if #checked > 0 then call('HSET', state, 'purge', '(' .. checked[#checked]) else call('HDEL', state, 'purge') end
  end
  return #checked
end

function op.sweep(now, batch)
  allow_when_full()
  local expired = forget_expired(now, batch)

  local expired_keys = call('ZRANGEBYSCORE', api_key_ends, '-inf', now, 'LIMIT', 0, batch)
  for _, member in ipairs(expired_keys) do op.remove_api_key(member) end

  local expired_links = call('ZRANGEBYSCORE', link_ends, '-inf', now, 'LIMIT', 0, batch)
  for _, member in ipairs(expired_links) do op.take_link(member) end

  local dropped = 0
  for _, entry in ipairs(call('XRANGE', log, '-', '+', 'COUNT', batch)) do
    if tonumber(entry[2][4]) <= tonumber(now) then dropped = dropped + call('XDEL', log, entry[1]) end
  end

  return math.max(expired, #expired_keys, #expired_links, dropped, op.purge(batch)) == tonumber(batch) and 1 or 0
end

function op.is_full()
  return is_full() and 1 or 0
end

-- Gives the format, why a write would be refused, and whether the ACL allows each command in the arguments. The words
-- of a command are parted by line breaks. Before Redis 7 there is no way to ask, and all count as allowed.
function op.diagnose()
  local allowed = {}
  for at = 2, #ARGV do
    local words = {}
    for word in ARGV[at]:gmatch('[^\n]+') do words[#words + 1] = word end
    local is_known, is_allowed = pcall(redis.acl_check_cmd, unpack(words))
    allowed[at - 1] = (is_allowed or not is_known) and 1 or 0
  end
  return { number_in_state('format'), write_refusal(), allowed }
end
