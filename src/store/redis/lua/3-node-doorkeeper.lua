-- The keys of Node doorkeeper. They lie outside ours, so an ACL may forbid reading or deleting them.

-- The note that stands in for deleting a key, or with `*` all of them. It holds whatever the ACL allows later.
local function ended_note(key)
  return 'node-ended.' .. key
end

local function end_node_key(key)
  if key == '*' or type(redis.pcall('DEL', key)) == 'table' then op.set_note(ended_note(key), '1') end
end

-- Gives the counter if the token is good, and whether its keys are forbidden.
function op.node_login(token_key, user_key, renew_for)
  local found = redis.pcall('EXISTS', token_key, user_key)
  if found ~= 2 then return { false, type(found) == 'table' and 1 or 0 } end
  for _, key in ipairs({ token_key, user_key, '*' }) do
    if op.note(ended_note(key)) then return { false, 0 } end
  end
  if renew_for ~= '0' then redis.pcall('EXPIRE', user_key, renew_for) end
  return { counter(), 0 }
end
