-- What all operations share. The files of this folder are joined in the order of their names, into one script. Each
-- operation runs as one step, in one round trip.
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
--   passkey.ID      hash: record, version
--   passkeys        members `USER:ID`, in that order, to find those of a user
--   link.HASH       text
--   links           members `GROUP:HASH`, in that order, to find those of a group
--   link-ends       the same members, by the time at which they expire
--   events          members `ID TERM,TERM RECORD`, in that order, which is that of time
--   event-terms     members `TERM:ID`, in that order, to find the events that have a term
--   copying.PART    the id of a `store copy` that is writing the sessions or the accounts, or was killed at it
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

-- A write that changes nothing. It fails on a replica.
local function write_nothing()
  call('DEL', base .. 'nothing')
end

-- A full Redis judges only a script's first write, and takes one that needs no memory. So what ends access begins with
-- this one.
local allow_when_full = write_nothing

-- Why Redis would refuse a write that needs memory, if it would. It writes nothing.
local function write_refusal()
  local answer = redis.pcall('SET', base .. 'nothing', '', 'XX')
  return type(answer) == 'table' and answer.err
end

local function is_full()
  return (write_refusal() or ''):find('OOM ', 1, true) ~= nil
end

-- A Redis that lost its data starts above every number that it gave out before.
local function counter()
  local value = call('HGET', state, 'counter')
  if not value then
    allow_when_full()
    value = digits(clock())
    call('HSET', state, 'counter', value)
    call('HSETNX', state, 'format', FORMAT)
  end
  return tonumber(value)
end

local function id_of(member)
  return member:match('[^:]*$')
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
