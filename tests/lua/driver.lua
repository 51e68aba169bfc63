-- Prints what each case in a file returns or raises, one line a case, in the same form under any interpreter.
-- A case is a line and the indented lines after it.
-- With a seed, the file is a generator: given a source of random numbers, it returns a function that makes a case.
local path, seed, count = ...

local function content_of(name)
    return read_file and read_file(name) or assert(io.open(name, "rb")):read("*a")
end

local function quoted(text)
    return '"' .. text:gsub("[^ -~]", function(c) return "\\" .. c:byte() end) .. '"'
end

local function show(value, depth)
    local kind = type(value)
    if kind == "string" then return quoted(value) end
    if kind == "number" then return value ~= value and "nan" or ("%.17g"):format(value) end
    if kind == "nil" or kind == "boolean" then return tostring(value) end
    if kind ~= "table" or depth > 4 then return kind end
    local items = {}
    for key, item in next, value do items[#items + 1] = show(key, depth + 1) .. "=" .. show(item, depth + 1) end
    table.sort(items)
    return "{" .. table.concat(items, ",") .. "}"
end

local function show_all(...)
    local shown = {}
    for i = 1, select("#", ...) do shown[i] = show((select(i, ...)), 0) end
    return table.concat(shown, " ")
end

local function written_cases()
    local cases = {}
    for line in content_of(path):gmatch("[^\n]+") do
        if line:find("^ ") then
            cases[#cases] = cases[#cases] .. "\n" .. line
        elseif not line:find("^%-%- ") then
            cases[#cases + 1] = line
        end
    end
    return cases
end

local function generated_cases()
    local state = tonumber(seed) % 2147483646 + 1
    local function random(bound)
        state = state * 48271 % 2147483647
        return state % bound + 1
    end
    local generate = assert(loadstring(content_of(path)))(random)
    local cases = {}
    for i = 1, tonumber(count) do cases[i] = generate() end
    return cases
end

for _, source in ipairs(seed and generated_cases() or written_cases()) do
    local case, problem = loadstring(source, "=case")
    print(quoted(source) .. " -> " .. (case and show_all(pcall(case)) or quoted(problem)))
end
