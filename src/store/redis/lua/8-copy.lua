-- Reads and writes everything, for `store copy`. Reading changes nothing, and works on every format.

function op.export_state()
  local found = call('HMGET', state, 'format', 'counter', 'sessionsFrom', 'horizon')
  found[1] = op.format() > 0 and digits(op.format())
  return found
end

-- Each gives the fields of a row, for the end of a key's name.
local readers = {
  session = function(_, key) return versioned(key) end,
  tally = function(name, key) return { name, unpack(call('HMGET', key, 'count', 'endsAt')) } end,
  note = function(name, key) return { name, call('GET', key) } end,
  account = function(_, key) return versioned(key) end,
  factor = function(_, key) return versioned(key) end,
  ['api-key'] = function(_, key) return { call('GET', key) } end,
  passkey = function(_, key) return versioned(key) end,
  link = function(_, key) return { call('GET', key) } end,
}

-- Gives the next cursor, and the rows of some keys of one kind.
function op.export(kind, pattern, cursor, batch)
  local found, rows = call('SCAN', cursor, 'MATCH', pattern, 'COUNT', batch), {}
  for _, key in ipairs(found[2]) do rows[#rows + 1] = readers[kind](key:sub(#base + #kind + 2), key) or nil end
  return { found[1], rows }
end

function op.export_revocations(from, limit)
  return entries(from, limit)
end

function op.export_events(after, limit)
  return call('ZRANGEBYLEX', events, '(' .. after, '+', 'LIMIT', 0, limit)
end

local function mark_of(part)
  return base .. 'copying.' .. part
end

-- A copy that finds a mark takes it for that of a killed one. If that one still runs, it stops here.
local function require_mark(part, id)
  if call('GET', mark_of(part)) ~= id then error({ err = 'ERR another copy took over, or Redis lost data' }) end
end

function op.is_marked(part)
  return call('EXISTS', mark_of(part))
end

function op.mark(part, id)
  allow_when_full()
  call('SET', mark_of(part), id)
  if op.format() < FORMAT then call('HSET', state, 'formatBefore', op.format(), 'format', FORMAT) end
end

function op.unmark(part, id)
  require_mark(part, id)
  call('DEL', mark_of(part))
  local before = call('HGET', state, 'formatBefore')
  if before and call('EXISTS', mark_of('sessions'), mark_of('accounts')) == 0 then
    call('HDEL', state, 'formatBefore', 'format')
    if before ~= '0' then call('HSET', state, 'format', before) end
  end
end

-- Deletes some of the keys that match, and gives the next cursor.
function op.erase(part, id, pattern, cursor, batch)
  require_mark(part, id)
  local found = call('SCAN', cursor, 'MATCH', pattern, 'COUNT', batch)
  for _, key in ipairs(found[2]) do call('DEL', key) end
  return found[1]
end

-- For each kind, the number of fields in a row, and what writes one.
local writers = {
  session = { 8, put_session },
  revocation = { 5, add_entry },
  tally = { 4, put_tally },
  account = { 4, put_account },
  factor = { 3, op.add_factor },
  ['api-key'] = { 3, op.add_api_key },
  passkey = { 3, op.add_passkey },
  link = { 3, op.add_link },
  event = { 1, put_event },
}

-- After the kind, the arguments are the fields of its rows.
function op.import(part, id, kind)
  require_mark(part, id)
  local width, write = unpack(writers[kind])
  for at = 5, #ARGV, width do write(unpack(ARGV, at, at + width - 1)) end
end

-- Writes the state and the notes, and lifts the marks. `parts` is a list with spaces. After the horizon, the arguments
-- are a name, a text and whether it replaces the one that is there, for each note.
function op.finish_copy(parts, id, upgrade_note, last_number, sessions_from, horizon)
  for part in parts:gmatch('%S+') do require_mark(part, id) end
  op.prepare(upgrade_note)
  call('HDEL', state, 'formatBefore')
  counter()
  if parts:find('sessions') then
    call('HSET', state, 'counter', last_number, 'sessionsFrom', sessions_from)
    op.extend_horizon(horizon)
  end
  for at = 8, #ARGV, 3 do
    local write = ARGV[at + 2] == '1' and op.set_note or op.note_or
    write(ARGV[at], ARGV[at + 1])
  end
  for part in parts:gmatch('%S+') do call('DEL', mark_of(part)) end
end
