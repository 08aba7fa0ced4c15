-- KEYS: the queue, the index of each key's latest entry. ARGV: the ids that are stored.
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
