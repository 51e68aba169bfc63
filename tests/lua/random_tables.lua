-- Long runs of stores, which move keys between a table's array and its entries.
local random = ...
local steps = {
    "for i = A, B do t[i] = i end",
    "for i = B, A, -1 do t[i] = -i end",
    "for i = A, B do t[i] = nil end",
    "for i = 1, B do t[i] = nil end",
    "for i = 1, B do t[i] = true end",
    "for i = A, B, 3 do t[i] = 0 t[i + 0.5] = 1 end",
    "for i = A, B do t['k' .. i] = i end",
    "for i = A, B do t['k' .. i] = nil end",
    "for k in pairs(t) do if type(k) == 'number' and k % 7 < 3 then t[k] = nil end end",
    "assert((#t == 0 or t[#t] ~= nil) and t[#t + 1] == nil)",
}

return function()
    local program = {"local t = {}"}
    for i = 2, 12 do
        local low = random(120) - 10
        program[i] = steps[random(#steps)]:gsub("%u", {A = low, B = low + random(60)})
    end
    return table.concat(program, " ") .. [[
        local seen, found = 0, {}
        for k, v in pairs(t) do assert(t[k] == v) seen = seen + 1 end
        for i = -10, 180 do found[#found + 1] = tostring(t[i] or "") .. (t["k" .. i] or "") end
        return seen, table.concat(found, ",")]]
end
