"""A state that changes only as a table allows."""

from collections.abc import Mapping
from typing import Generic, TypeVar

State = TypeVar("State")
Trigger = TypeVar("Trigger")


class StateMachine(Generic[State, Trigger]):
    """It begins in the table's first state."""

    def __init__(self, transitions: Mapping[State, Mapping[Trigger, State]]) -> None:
        self._transitions, self.state = transitions, next(iter(transitions))

    def can(self, trigger: Trigger) -> bool:
        return trigger in self._transitions[self.state]

    def fire(self, trigger: Trigger) -> bool:
        """False, with no change, if the trigger means nothing in this state."""
        allowed = self.can(trigger)
        self.state = self._transitions[self.state].get(trigger, self.state)
        return allowed
