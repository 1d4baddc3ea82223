-- The revocation log.

local function add_entry(number, first, keep_until, fence, scope)
  call('XADD', log, number .. '-0', 'first', first, 'until', keep_until, 'fence', fence, 'scope', scope)
end

local function append(scope, fence, keep_until, repeats)
  local number = digits(math.max(counter() + 1, repeats + 1, clock()))
  local first = repeats > 0 and digits(repeats) or number
  keep_until = digits(math.max(tonumber(keep_until), number_in_state('horizon')))
  call('HSET', state, 'counter', number)
  add_entry(number, first, keep_until, fence, scope)
  return { number, first, keep_until, scope }
end

function op.counter()
  return counter()
end

local function entries(from, limit)
  local found = {}
  for index, entry in ipairs(call('XRANGE', log, from, '+', 'COUNT', limit)) do
    found[index] = { entry[1]:sub(1, -3), entry[2][2], entry[2][4], entry[2][8] }
  end
  return found
end

function op.revocations(from, limit)
  -- A replica's log may be behind.
  write_nothing()
  return entries(from, limit)
end

function op.extend_horizon(keep_until)
  allow_when_full()
  if tonumber(keep_until) > number_in_state('horizon') then call('HSET', state, 'horizon', keep_until) end
end

-- A write for WAIT to wait for.
function op.mark_for_replicas()
  allow_when_full()
  call('SET', base .. 'replicated', 1)
end
