// Each is the file of its name in ../../lua, which the Go client runs too. A test keeps them equal.

export const lock = `-- KEYS: the lock, its last fencing token. ARGV: owner, milliseconds.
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
`;

export const enqueue = `-- KEYS: the queue, the index of each key's latest entry. ARGV: key, envelope, limit.
-- Returns the entry's id, or nil if the queue is full.
if redis.call('XLEN', KEYS[1]) >= tonumber(ARGV[3]) then
  return false
end
local id = redis.call('XADD', KEYS[1], '*', 'k', ARGV[1], 'v', ARGV[2])
redis.call('HSET', KEYS[2], ARGV[1], id)
return id
`;

export const queued = `-- KEYS: the queue, the index of each key's latest entry. ARGV: key.
-- Returns the envelope that is waiting to be stored, or nil.
local id = redis.call('HGET', KEYS[2], ARGV[1])
local entry = id and redis.call('XRANGE', KEYS[1], id, id)[1]
return entry and entry[2][4] or false
`;

export const acknowledge = `-- KEYS: the queue, the index of each key's latest entry. ARGV: the ids that are stored.
for _, id in ipairs(ARGV) do
  local entry = redis.call('XRANGE', KEYS[1], id, id)[1]
  if entry then
    if redis.call('HGET', KEYS[2], entry[2][2]) == id then
      redis.call('HDEL', KEYS[2], entry[2][2])
    end
    redis.call('XDEL', KEYS[1], id)
  end
end
return #ARGV
`;
