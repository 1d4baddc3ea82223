-- Runs the operation that ARGV[1] names.

-- Any further keys mark a copy into the parts that the caller keeps here.
if #KEYS > 1 and call('EXISTS', unpack(KEYS, 2)) > 0 then return redis.error_reply('COPYING the copy is not whole') end

-- Longer lists of arguments would not fit Lua's stack, so their operations read ARGV themselves.
return op[ARGV[1]](unpack(ARGV, 2, math.min(#ARGV, 20)))
