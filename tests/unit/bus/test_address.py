"""Addresses, and users' names within subjects."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wissel.bus.address import Address
from wissel.bus.subjects import Subjects
from wissel.errors import InputError


def test_credentials_in_a_url_are_used_but_never_shown():
    address = Address("nats://ann:s%40fe@one:4222, two:4223")
    assert str(address) == "nats://one:4222,nats://two:4223"
    assert address.client_options()["password"] == "s@fe" and "fe" not in repr(address)


@pytest.mark.parametrize("url", ["", "http://ann:secret@host", "nats://host:secret", "nats://[:1"])
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(InputError, match="must look like") as error:
        Address(url).client_options()
    assert "secret" not in str(error.value)


@given(st.text())
def test_any_area_name_is_one_token(name):
    subject = Subjects().turn(name)
    assert len(subject.split(".")) == 4 and not set(subject) & set("*> \t\r\n")
