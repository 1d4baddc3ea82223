-- For wrk: sends the requests in a file in rotation. Each line has a method, a path, a token, and maybe a form
-- for a POST, or the client's address for a GET.

local requests, sent = {}, 0

function init(args)
  for line in io.lines(args[1]) do
    local method, path, token, extra = line:match("(%S+) (%S+) (%S+) ?(%S*)")
    local headers = { Authorization = "Bearer " .. token }
    local form = method == "POST" and extra ~= "" and extra or nil
    if form then
      headers["Content-Type"] = "application/x-www-form-urlencoded"
    elseif extra ~= "" then
      headers["X-Forwarded-For"] = extra
    end
    requests[#requests + 1] = wrk.format(method, path, headers, form)
  end
end

function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end

function done(summary, latency)
  local errors = summary.errors
  local failures = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  print(("RESULT %d %d %d %d"):format(summary.requests, summary.duration, latency:percentile(99), failures))
end
