-- Audit events.

local events, event_terms = base .. 'events', base .. 'event-terms'

-- The members of `event-terms` that lead to an event.
local function index_members(member)
  local id, terms = member:match('^(%S+) (%S*)')
  local found = {}
  for term in terms:gmatch('[^,]+') do found[#found + 1] = term .. ':' .. id end
  return found
end

local function put_event(member)
  call('ZADD', events, 0, member)
  for _, entry in ipairs(index_members(member)) do call('ZADD', event_terms, 0, entry) end
end

-- The arguments are members.
function op.add_events()
  for at = 2, #ARGV do put_event(ARGV[at]) end
end

-- Up to `limit` members from `first` to just before `before`, the last first. It goes by rank, since the ACL of an
-- earlier release does not allow ZREVRANGEBYLEX.
local function backwards(set, first, before, limit)
  local count = math.min(call('ZLEXCOUNT', set, '[' .. first, '(' .. before), tonumber(limit))
  if count == 0 then return {} end
  local later = call('ZLEXCOUNT', set, '[' .. before, '+')
  return call('ZREVRANGE', set, later, later + count - 1)
end

function op.events(term, before, limit)
  if term == '' then return backwards(events, '', before, limit) end
  local found = {}
  for _, entry in ipairs(backwards(event_terms, term .. ':', term .. ':' .. before, limit)) do
    found[#found + 1] = call('ZRANGEBYLEX', events, '[' .. id_of(entry), '+', 'LIMIT', 0, 1)[1]
  end
  return found
end

function op.event_beyond(count)
  return call('ZREVRANGE', events, count, count)[1] or false
end

function op.remove_events(before, batch)
  allow_when_full()
  local found = call('ZRANGEBYLEX', events, '-', '(' .. before, 'LIMIT', 0, batch)
  for _, member in ipairs(found) do
    call('ZREM', events, member)
    for _, entry in ipairs(index_members(member)) do call('ZREM', event_terms, entry) end
  end
  return #found == tonumber(batch) and 1 or 0
end
