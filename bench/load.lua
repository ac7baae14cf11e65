-- Sends one job's request, and counts the answers that are not 2xx or lack the expected text.
--
--   wrk --threads 1 --script load.lua URL -- METHOD PATH BODY EXPECTED IDS VALUES CALLERS
--
-- In PATH and BODY, <n> is the request's number, <id> goes round the comma-separated IDS, and
-- <value> moves on to the next of VALUES after each round. Requests go round the CALLERS, each
-- of which is an Authorization header, a bar and an X-Tenant header.
local method, path, body, expected, ids, values, worker
local callers, fixed = {}, {}
-- wrk takes one request to inspect, and does not send it.
local number = -2
wrong, example = 0, ""

local function split(list)
  local items = {}
  for item in (list or ""):gmatch("[^,]+") do items[#items + 1] = item end
  return items
end

function setup(thread) worker = thread end

function init(args)
  method, path, expected = args[1], args[2], args[4]
  body = args[3] ~= "" and args[3] or nil
  ids, values = split(args[5]), split(args[6])
  for index, caller in ipairs(split(args[7])) do
    local headers = {}
    for name, value in pairs(wrk.headers) do headers[name] = value end
    headers.authorization, headers["x-tenant"] = caller:match("(.*)|(.*)")
    callers[index] = headers
  end
  callers[1] = callers[1] or wrk.headers
  if not (path .. args[3]):find("<%l+>") then
    for index, headers in ipairs(callers) do fixed[index] = wrk.format(method, path, headers, body) end
  end
end

function request()
  number = number + 1
  local caller = number % #callers + 1
  if fixed[caller] then return fixed[caller] end
  local fields = { n = number }
  if #ids > 0 then
    fields.id = ids[number % #ids + 1]
    fields.value = values[math.floor(number / #ids) % #values + 1]
  end
  return wrk.format(method, (path:gsub("<(%l+)>", fields)), callers[caller], body and (body:gsub("<(%l+)>", fields)))
end

function response(status, _, text)
  if status < 200 or status > 299 or not (text or ""):find(expected, 1, true) then
    wrong = wrong + 1
    example = status .. " " .. (text or ""):sub(1, 300):gsub("%s+", " ")
  end
end

function done(summary, latency)
  local errors = summary.errors
  local failures = worker:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout
  print(("result %d %d %d %d %s"):format(
    summary.requests, summary.duration, latency:percentile(99), failures, worker:get("example")))
end
