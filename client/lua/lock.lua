-- KEYS: the lock, its last fencing token. ARGV: owner, milliseconds.
-- Returns the token, or 0 if another owner holds the lock.
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then
  return 0
end
-- The clock keeps tokens rising when the last one has expired or been lost.
local now = redis.call('TIME')
local token = math.max(tonumber(redis.call('GET', KEYS[2]) or '0') + 1, tonumber(now[1]) * 1000000 + tonumber(now[2]))
redis.call('SET', KEYS[2], string.format('%.0f', token), 'PX', '86400000')
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return token
