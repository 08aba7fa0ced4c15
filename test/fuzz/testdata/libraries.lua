-- ARGV is the number of a check, two strings and two numbers. A library may refuse them, but
-- what it accepts must hold up. The script fails if a check does.
local check, a, b, x, y = tonumber(ARGV[1]), ARGV[2], ARGV[3], struct.unpack('<dd', ARGV[4])

local function same(u, v)
  if type(u) ~= 'table' or type(v) ~= 'table' then return u == v or u ~= u and v ~= v end
  for key, value in pairs(u) do
    if not same(value, v[key]) then return false end
  end
  for key in pairs(v) do
    if u[key] == nil then return false end
  end
  return true
end

local function json()
  assert(cjson.decode(cjson.encode(a)) == a, 'a string comes back')
  local ok, value = pcall(cjson.decode, a)
  if not ok then return {'refused', value} end
  local ok, text = pcall(cjson.encode, value)
  if not ok then return {'too large', text} end
  -- The first trip rounds numbers to 14 digits, and the largest of them up to infinity.
  local rounded = cjson.decode(text)
  local ok, again = pcall(cjson.encode, rounded)
  assert(not ok or same(rounded, cjson.decode(again)), 'a value comes back')
  return {'encoded', text}
end

local function msgpack()
  assert(same({a, {[b] = x}, y}, cmsgpack.unpack(cmsgpack.pack({a, {[b] = x}, y}))), 'a value comes back')
  local all = {pcall(cmsgpack.unpack, a)}
  local first = {pcall(cmsgpack.unpack_one, a)}
  if all[1] then
    assert(first[1] and type(first[3]) == type(all[2]), 'the first value is the same alone')
    cmsgpack.unpack(cmsgpack.pack(all[2]))
  end
  return {all, {pcall(cmsgpack.unpack_limit, a, x, y)}}
end

local function structs()
  local values = {pcall(struct.unpack, a, b)}
  -- c0 takes its length from the value before it, and drops that.
  if values[1] and not a:find('c0') then
    local size, exact = table.remove(values) - 1, true
    for _, value in ipairs(values) do
      exact = exact and (type(value) ~= 'number' or math.abs(value) < 2 ^ 53)
    end
    local packed = struct.pack(a, unpack(values, 2))
    local again = {true, struct.unpack(a, packed)}
    assert(#packed == size and table.remove(again) - 1 == size, 'the size is the same')
    assert(not exact or same(values, again), 'the values come back')
  end
  return {values, {pcall(struct.size, a)}, {pcall(struct.pack, a, x, b, y, x)}, {pcall(struct.unpack, a, b, x)}}
end

local function bits()
  local n = bit.tobit(x)
  assert(bit.tobit(tonumber(bit.tohex(x), 16)) == n and bit.bswap(bit.bswap(x)) == n, 'a number comes back')
  assert(bit.ror(bit.rol(x, y), y) == n and bit.bxor(x, y, y) == n, 'an operation is undone')
  assert(bit.band(x, y) + bit.bor(x, y) == n + bit.tobit(y) and bit.bnot(x) == -1 - n, 'bits add up')
  return {bit.tohex(x, y), bit.lshift(x, y), bit.rshift(x, y), bit.arshift(x, y), pcall(bit.tobit, a)}
end

local function patterns()
  local quoted = a:gsub('%p', '%%%0'):gsub('%z', '%%z')
  assert(#a > 1000 or same({b:find(a, 1, true)}, {b:find(quoted)}), 'a quoted pattern is plain text')
  local ok, copy, count = pcall(string.gsub, b, a, '%0')
  if ok then
    assert(copy == b, 'each match is put back')
    assert((b:match(a) ~= nil) == (count > 0), 'match and gsub agree')
    if a:sub(1, 1) ~= '^' then
      for _ in b:gmatch(a) do count = count - 1 end
      assert(count == 0, 'gmatch and gsub agree')
    end
  end
  return {{pcall(string.find, b, a, x)}, {pcall(string.gsub, b, a, b, y)}}
end

local function formats()
  assert(loadstring('return ' .. ('%q'):format(a))() == a, 'a quoted string comes back')
  assert(same(tonumber(('%.17g'):format(x)), x), 'a number comes back')
  return {{pcall(string.format, a, x, y, b, b)}, tostring(tonumber(a)), {pcall(tonumber, a, y)}}
end

-- Any function, with the first bytes of b choosing it and its arguments.
local function anyFunction()
  local owners = {_G, string, table, math, bit, struct, cmsgpack, cjson.new(), coroutine, redis}
  local owner, names = owners[(b:byte(1) or 0) % #owners + 1], {}
  for name, value in pairs(owner) do
    if type(value) == 'function' then names[#names + 1] = name end
  end
  table.sort(names)
  local values = {a, x, y, 0, 1, -1, 2 ^ 31, -2 ^ 31, 2 ^ 53, -2 ^ 63, 1 / 0, 0 / 0, '', true, same, string, cjson.null,
    {}, {3, 1, 2}, {a, x, {y}, [a] = b}, {[2 ^ 31] = 1}, coroutine.create(same)}
  local arguments, count = {}, math.min(#b - 2, 5)
  for i = 1, count do arguments[i] = values[b:byte(2 + i) % (#values + 1)] end
  local name = names[(b:byte(2) or 0) % #names + 1]
  return {name, pcall(owner[name], unpack(arguments, 1, count))}
end

local checks = {json, msgpack, structs, bits, patterns, formats, anyFunction, anyFunction}
return checks[check % #checks + 1]()
