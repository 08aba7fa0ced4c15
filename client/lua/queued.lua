-- KEYS: the queue, the index of each key's latest entry. ARGV: key.
-- Returns the envelope that is waiting to be stored, or nil.
local id = redis.call('HGET', KEYS[2], ARGV[1])
local entry = id and redis.call('XRANGE', KEYS[1], id, id)[1]
return entry and entry[2][4] or false
