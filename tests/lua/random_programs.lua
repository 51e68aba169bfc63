-- Programs that mix scopes, closures, loops, multiple values and every operator.
local random = ...
local variables = {"a", "b", "c", "d"}

local function pick(list) return list[random(#list)] end

-- A capital letter in a form stands for something random, made by `parts`.
local parts = {}
local function expand(forms, depth)
    return (pick(forms):gsub("%u", function(letter) return parts[letter](depth - 1) end))
end

function parts.V() return pick(variables) end

function parts.N(depth)
    if depth <= 0 then return pick{"1", "2", "3", "0.5", "7", "#t", "num(a)", "num(b)", "n", "m"} end
    return expand({"N + N", "N - N", "(N) * N", "(N) / 4", "(N) % 3", "(- N)", "num(E)", "(C and N or N)", "select('#', L)",
        "2 ^ (n % 3)", "n", "m"}, depth)
end

function parts.C(depth)
    if depth <= 0 then return expand({"V", "not V", "true", "nil", "n < m", "V == V"}, 0) end
    return expand({"N < N", "N <= N", "N > N", "N >= N", "(E) == (E)", "(E) ~= (E)", "not (C)", "(C and C)", "(C or C)",
        "C and C or C", "(E)"}, depth)
end

function parts.E(depth)
    if depth <= 0 then return expand({"V", "V", "nil", "false", "true", "1", "'s'", "t.x", "t[1]", "...", "n"}, 0) end
    return expand({"N", "C", "V", "(E and E)", "(E or E)", "note(L)", "(note(L))", "o:echo(L)", "({L})[2]", "({x = E, L}).x",
        "text(E) .. text(E) .. n % 2 * 0 + 1", "(function(V, ...) return L end)(L)", "t[pick(E)]"}, depth)
end

function parts.L(depth) return expand({"E", "E, E", "E, E, E"}, depth + 1) end

function parts.S(depth)
    if depth <= 0 then return expand({"V = E;", "note(V);", "n = (n + 1) % 9;"}, 1) end
    return expand({"S S", "S S S", "V = E;", "a, b = L;", "c, t.x, d = L;", "local V = E;", "local V, V = L;", "local V;",
        "t[pick(E)] = E;", "m = (N) % 9;", "note(L);", "if C then S end", "if C then S elseif C then S else S end",
        "for V = 1, 2 do S end", "for _, V in ipairs{1, 's'} do S if C then break end end", "do S end",
        "do local i = 0 while i < 2 and (C) do i = i + 1 S end end", "do local i = 0 repeat i = i + 1 S until i > 1 or C end",
        "later[#later + 1] = function(...) S return L end;", "do local function f(V, ...) S return L end note(f(L)); end"}, depth)
end

local prelude = [[
local log, later, t, n, m, a, b, c, d = {}, {}, {}, 1, 2, 3, "s", false
local function text(v) return type(v) == "number" and ("%g"):format(v + 0.25) or tostring(v) end
local function note(...) for i = 1, select("#", ...) do log[#log + 1] = text((select(i, ...))) end return ... end
local function num(v) return type(v) == "number" and v or 4 end
local function pick(v) return v and 1 or "x" end
local o = {echo = function(_, ...) return ... end}
]]

return function()
    return prelude .. parts.S(4) .. " " .. parts.S(4) ..
        " for i = 1, #later do note(later[i](i)) end note(a, b, c, d, n, m) return table.concat(log, ' ')"
end
