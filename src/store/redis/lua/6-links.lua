-- One-time links.

local links, link_ends = base .. 'links', base .. 'link-ends'

function op.add_link(member, record, expires_at)
  call('SET', base .. 'link.' .. id_of(member), record)
  call('ZADD', links, 0, member)
  call('ZADD', link_ends, expires_at, member)
end

function op.link(hash)
  return call('GET', base .. 'link.' .. hash)
end

function op.links(prefix, after, limit)
  return page(links, prefix, after, limit, op.link)
end

function op.take_link(member)
  call('ZREM', links, member)
  call('ZREM', link_ends, member)
  return call('DEL', base .. 'link.' .. id_of(member))
end
