"""Staff pages for adding, suspending, syncing and removing peers."""

import json

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from federation.jobs import services as jobs
from federation.peers import lost_records, services
from federation.peers.keys import fingerprint
from federation.peers.models import Peer
from federation.wsdba import services as wsdba
from portal.home import Home
from portal.http.permissions import administrator_required, current_user, staff_required
from portal.pages.forms.actions import textarea_field
from portal.pages.forms.passwords import PasswordForm, Step, confirm_step
from portal.server.provisioning import card_of
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.journal.selectors import chain_of


def _replace_key_field() -> forms.BooleanField:
    return forms.BooleanField(
        label="Replace the key that is pinned for this peer",
        required=False,
        help_text="The same as --replace-key. First confirm the new key with its operator.",
    )


class CardForm(PasswordForm):
    card = textarea_field("Its card", "Paste it as its operator sent it.", rows=8)
    relays_orders = forms.BooleanField(
        label="Apply at once the Commission’s orders that it signs", required=False
    )
    replace_key = _replace_key_field()


class WsdbaForm(PasswordForm):
    code = forms.CharField(label="Its code", help_text="Four letters.")
    name = forms.CharField(label="Its name (optional)", required=False)
    pem = textarea_field("Its certificate or public key, as PEM", rows=6)
    url = forms.CharField(
        label="The URL of its RealTimePoll (optional)",
        required=False,
        help_text="With any user:password@ that it gave you.",
    )
    allow_sha1 = forms.BooleanField(label="Accept signatures that use SHA-1", required=False)
    replace_key = _replace_key_field()


class RemovalForm(PasswordForm):
    discard_records = forms.BooleanField(
        label="Also delete our copies of its records",
        required=False,
        help_text="Its sites would then lose their protection here at once.",
    )


class LostRecordsForm(PasswordForm):
    decision = forms.ChoiceField(
        choices=[("keep", "Go on protecting them"), ("release", "Stop protecting them")],
        widget=forms.RadioSelect,
    )


@staff_required
def peer_list(request: HttpRequest) -> HttpResponse:
    card = card_of(Home(settings.TVWS_HOME))
    context = {
        "peers": [
            (peer, chain_of(peer.code), lost_records.unreleased_entries(peer.code).count())
            for peer in Peer.objects.order_by("removed", "code")
        ],
        "card": json.dumps(card, indent=2),
        "fingerprint": fingerprint(card["public_key"]),
    }
    return render(request, "desk/peers.html", context)


@administrator_required
def add(request: HttpRequest) -> HttpResponseBase:
    def take(data: Record) -> str:
        try:
            card = json.loads(data["card"].lstrip("\ufeff"))
        except (ValueError, RecursionError) as error:
            raise InvalidError(f"This is not JSON ({error}).", field="card") from None
        options = {name: data[name] for name in ("relays_orders", "replace_key")}
        peer = services.add_peer(card, by=current_user(request), **options)
        return (
            f"Added {peer.code}, with the key {fingerprint(peer.public_key)}. "
            "Records flow once it has added our card too."
        )

    effect = (
        "Its records will close channels here, and it will get all of ours, private fields "
        "included. Take its card only from a channel that you trust."
    )
    return confirm_step(CardForm(request), _step("Add a peer", effect, "Add the peer"), take)


@administrator_required
def add_wsdba(request: HttpRequest) -> HttpResponseBase:
    def take(data: Record) -> HttpResponse:
        options = {name: data[name] for name in ("url", "name", "allow_sha1", "replace_key")}
        pem = data["pem"].encode(errors="replace")
        peer, password = wsdba.add_peer(data["code"], pem, by=current_user(request), **options)
        # The password is shown in this response only, so that it is never stored in the session.
        response = render(request, "desk/wsdba_added.html", {"peer": peer, "password": password})
        response["Cache-Control"] = "no-store"
        return response

    effect = (
        "Its records will close channels here. Take its key only from a channel that you trust."
    )
    return confirm_step(WsdbaForm(request), _step("Add a WSDBA peer", effect, "Add the peer"), take)


@administrator_required
def suspend(request: HttpRequest, code: str) -> HttpResponseBase:
    peer = services.get_peer(code)

    def take(data: Record) -> str:
        services.set_suspended(code, suspended=True, by=current_user(request))
        return f"{peer.code} is suspended."

    effect = (
        "We stop pulling from it, so sites that it registers from now on are not protected here. "
        "Its present records stay protected, and it still gets ours."
    )
    return confirm_step(PasswordForm(request), _step(f"Suspend {peer}", effect, "Suspend it"), take)


@require_POST
def resume(request: HttpRequest, code: str) -> HttpResponse:
    peer = services.set_suspended(code, suspended=False, by=current_user(request))
    messages.success(request, f"{peer.code} is resumed.")
    return redirect("peers")


@administrator_required
def resync(request: HttpRequest, code: str) -> HttpResponseBase:
    peer = services.get_peer(code)

    def take(data: Record) -> HttpResponse:
        return redirect("job", jobs.start_resync(code, by=current_user(request)).pk)

    effect = (
        "We accept its log as it now is, even where that contradicts our copy. "
        "Whatever it has lost stays protected here until you decide."
    )
    return confirm_step(PasswordForm(request), _step(f"Resync {peer}", effect, "Resync it"), take)


@administrator_required
def remove(request: HttpRequest, code: str) -> HttpResponseBase:
    peer = services.get_peer(code)

    def take(data: Record) -> str:
        discard = data["discard_records"]
        count = services.remove_peer(code, discard_records=discard, by=current_user(request))
        fate = "were deleted" if discard else "stay protected"
        return f"Removed {peer.code}. Our copies of its records ({count:,}) {fate}."

    effect = (
        "We stop exchanging records with it. Our copies stay protected, unless you delete them."
    )
    return confirm_step(RemovalForm(request), _step(f"Remove {peer}", effect, "Remove it"), take)


@administrator_required
def decide_lost(request: HttpRequest, code: str) -> HttpResponseBase:
    peer = services.get_peer(code)
    by = current_user(request)

    def take(data: Record) -> str:
        if data["decision"] == "keep":
            lost_records.keep_lost_records(peer, by=by)
            return f"What {peer.code} lost stays protected."
        return f"Released {lost_records.release_lost_records(peer, by=by):,} entries."

    effect = "It no longer has some changes that it once sent us. They still protect here."
    step = _step(f"Records that {peer} has lost", effect, "Decide")
    return confirm_step(LostRecordsForm(request), step, take)


@require_POST
def sync(request: HttpRequest) -> HttpResponse:
    return redirect("job", jobs.start_sync(by=current_user(request)).pk)


def _step(title: str, effect: str, button: str) -> Step:
    return Step(title, effect, button, reverse("peers"))
