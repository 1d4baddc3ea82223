-- Counts that end by themselves.

-- In a minute.
local COUNTS_WHILE_FULL = 1000

local function tally(name, now)
  local found = call('HMGET', base .. 'tally.' .. name, 'count', 'endsAt')
  return found[1] and tonumber(found[2]) > tonumber(now) and { tonumber(found[1]), tonumber(found[2]) } or { 0, 0 }
end

function op.tallies(now)
  local found = {}
  for index = 3, #ARGV do found[index - 2] = tally(ARGV[index], now) end
  return found
end

local function put_tally(name, count, ends_at, now)
  call('HSET', base .. 'tally.' .. name, 'count', count, 'endsAt', ends_at)
  call('EXPIRE', base .. 'tally.' .. name, digits(ends_at - now))
end

local function count_one(name, window, now)
  local found = tally(name, now)
  local count, ends_at = found[1] + 1, found[2] > 0 and found[2] or now + window
  put_tally(name, digits(count), digits(ends_at), now)
  return { count, ends_at }
end

-- Starting a gateway and changing a password both count something, so a full Redis still takes some counts.
-- Unknown clients can cause counts too, hence the limit.
local function ration_when_full(now)
  if is_full() and tally('while-full', now)[1] < COUNTS_WHILE_FULL then
    allow_when_full()
    count_one('while-full', 60, now)
  end
end

function op.set_tally(name, count, ends_at, now)
  allow_when_full()
  put_tally(name, count, ends_at, now)
end

function op.add_to_tally(name, window, now)
  ration_when_full(now)
  return count_one(name, window, now)
end

-- After the time, the arguments are a name, a limit and a window for each tally.
function op.add_to_tallies(now)
  for at = 3, #ARGV, 3 do
    if ARGV[at + 1] ~= '0' and tally(ARGV[at], now)[1] >= tonumber(ARGV[at + 1]) then return false end
  end
  ration_when_full(now)
  local counted = {}
  for at = 3, #ARGV, 3 do counted[#counted + 1] = count_one(ARGV[at], ARGV[at + 2], now) end
  return counted
end

-- After the time, the arguments are a name and an amount for each tally.
function op.take_from_tallies(now)
  allow_when_full()
  for at = 3, #ARGV, 2 do
    local key, left = base .. 'tally.' .. ARGV[at], tally(ARGV[at], now)[1] - ARGV[at + 1]
    if left > 0 then call('HSET', key, 'count', digits(left)) else call('DEL', key) end
  end
end
