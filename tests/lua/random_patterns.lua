-- Searches with random patterns, malformed ones too.
local random = ...
local pieces = {"a", "b", "a", "b", "1", " ", ".", "%a", "%d", "%S", "%(", "[ab]", "[^a]", "[a-c%d]", "[]a]", "[%A-]", "*", "+",
    "-", "?", "*", "-", "(", ")", "()", "(a*)", "(.-)", "%1", "%2", "%b()", "%f[%w]", "%f[%W]", "^", "$", "[", "]", "%"}
local letters = {"a", "a", "b", "b", "1", " ", "(", ")", "]", "-"}

local function sequence(items, longest)
    local chosen = {}
    for i = 1, random(longest + 1) - 1 do chosen[i] = items[random(#items)] end
    return ("%q"):format(table.concat(chosen))
end

return function()
    return ([[local s, p, all = %s, %s, {}
        for x, y in s:gmatch(p) do all[#all + 1] = {x, y} end
        return all, {s:find(p, %d)}, {s:match(p)}, s:gsub(p, "<%%1>")]]):format(sequence(letters, 12), sequence(pieces, 5), random(9) - 4)
end
