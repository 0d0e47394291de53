"""What a stored session holds, in a form that can be kept beside it as JSON."""

import hashlib

from hybridctl import open_session


def content_of(path):
    with open_session(path) as session:
        return {
            "subject": session.subject,
            "samples": {
                name: [list(s.channels), len(s), s.gaps.tolist(), hashlib.md5(s.data).hexdigest()]
                for name, s in session.streams.items()
            },
            "events": [[e.label, e.kind, round(e.duration, 1), *e.flags] for e in session.events],
            "logs": {name: len(session.log(name)) for name in session.log_names},
            "protocol": session.metadata["protocol"]["name"],
        }
