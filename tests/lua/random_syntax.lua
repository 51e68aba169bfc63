-- Valid statements with a few tokens dropped or added. They are compiled, not run.
local random = ...
local statements = {
    "local a , b = 1 , 'x'", "a . b [ 1 ] , c = f ( ... ) , { 1 , x = 2 ; [ 3 ] = 4 }", "f : m 's' { } ( )",
    "if a < 1 then b ( ) elseif not c then return else a = - # b end", "for i = 1 , 2 , 3 do break end",
    "for k , v in p ( t ) do end", "while a and b .. c do do end end", "repeat local x until x ~= 0x1F",
    "function t . u : v ( a , ... ) return ... end", "local function g ( ) return ( a ) ^ 1e2 end",
}
local strays = {"\n", "\n", ";", ",", "(", ")", "{", "}", "[", "]", "=", ".", "...", "end", "do", "return", "break", "x", "1",
    "--", "'", "function", "local", "nil", "1x", "~"}

return function()
    local tokens = {}
    for _ = 1, random(3) do
        for token in statements[random(#statements)]:gmatch("%S+") do tokens[#tokens + 1] = token end
    end
    for _ = 1, random(3) do
        local position = random(#tokens)
        if random(3) == 1 then tokens[position] = "" else table.insert(tokens, position, strays[random(#strays)]) end
    end
    return ("return loadstring(%q, '=mutant')"):format(table.concat(tokens, " "))
end
