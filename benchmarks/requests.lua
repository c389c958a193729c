-- A script for wrk, which prints its result as one line of JSON.
-- The first argument is text that every answer must contain. The second, if given, is a file
-- whose lines are posted in turn. Without it, the requests are GETs.
local prepared, at, threads = {}, 0, {}
wrong = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(arguments)
  expected = arguments[1]
  if arguments[2] then
    for body in io.lines(arguments[2]) do
      table.insert(prepared, wrk.format("POST", nil, nil, body))
    end
  else
    prepared = { wrk.format("GET") }
  end
end

function request()
  at = at % #prepared + 1
  return prepared[at]
end

function response(status, headers, body)
  if status ~= 200 or not body:find(expected, 1, true) then wrong = wrong + 1 end
end

function done(summary, latency)
  local failed = summary.errors.connect + summary.errors.read + summary.errors.timeout
  print(string.format('{"per_second": %f, "slowest_ms": %f, "wrong": %d}',
    summary.requests * 1e6 / summary.duration, latency:percentile(99) / 1000,
    failed + threads[1]:get("wrong")))
end
