-- KEYS: the queue, the index of each key's latest entry. ARGV: key, envelope, limit.
-- Returns the entry's id, or nil if the queue is full.
if redis.call('XLEN', KEYS[1]) >= tonumber(ARGV[3]) then
  return false
end
local id = redis.call('XADD', KEYS[1], '*', 'k', ARGV[1], 'v', ARGV[2])
redis.call('HSET', KEYS[2], ARGV[1], id)
return id
