-- Notes. They are few, and a gateway cannot start without writing some.

function op.note(name)
  return call('GET', base .. 'note.' .. name)
end

function op.set_note(name, text)
  allow_when_full()
  call('SET', base .. 'note.' .. name, text)
end

function op.note_or(name, text)
  allow_when_full()
  call('SET', base .. 'note.' .. name, text, 'NX')
  return op.note(name)
end
