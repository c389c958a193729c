"""The URLs of the desk's pages, under /operations/."""

from django.urls import path, re_path

from portal.pages.desk import call_signs, peers, people, upkeep

urlpatterns = [
    path("accounts/", people.account_list, name="accounts"),
    path("accounts/<int:id>/<step>/", people.change_account, name="change_account"),
    path("organizations/", people.organisation_list, name="organisations"),
    path("organizations/<int:id>/", people.organisation_detail, name="organisation"),
    path("organizations/<int:id>/invite/", people.invite_manager, name="invite_manager"),
    re_path(
        r"^organizations/(?P<id>[0-9]{1,18})/(?P<step>disable|enable)/$",
        people.set_organisation_state,
        name="organisation_state",
    ),
    path("keys/<int:id>/revoke/", people.revoke_key, name="revoke_any_key"),
    path("call-signs/", call_signs.proof_list, name="proofs"),
    path("call-signs/<int:id>/", call_signs.decide, name="decide_call_sign"),
    path("peers/", peers.peer_list, name="peers"),
    path("peers/add/", peers.add, name="add_peer"),
    path("peers/add-wsdba/", peers.add_wsdba, name="add_wsdba_peer"),
    path("peers/sync/", peers.sync, name="sync"),
    path("peers/<code>/suspend/", peers.suspend, name="suspend_peer"),
    path("peers/<code>/resume/", peers.resume, name="resume_peer"),
    path("peers/<code>/resync/", peers.resync, name="resync_peer"),
    path("peers/<code>/remove/", peers.remove, name="remove_peer"),
    path("peers/<code>/lost/", peers.decide_lost, name="lost_records"),
    path("imports/upload/", upkeep.load, name="load"),
    path("imports/refresh/", upkeep.refresh, name="refresh"),
    path("verify/", upkeep.verify, name="verify"),
    re_path(r"^service/(?P<step>start|stop)/$", upkeep.set_service, name="service"),
    path("jobs/<int:id>/", upkeep.job_detail, name="job"),
    path("alarms/", upkeep.alarm_list, name="alarms"),
]
