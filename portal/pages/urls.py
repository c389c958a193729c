from django.urls import path, re_path

from portal.pages import basemap, front, lookup, operations, organisation, registering, registry

urlpatterns = [
    path("", front.home, name="home"),
    path("about/", front.about, name="about"),
    path("demo/mail/", front.demo_mail, name="demo_mail"),
    path("channels/", lookup.page, name="lookup"),
    path("registry/", registry.registrations, name="registry"),
    path("registry/<id>/", registry.registration, name="registration"),
    path("registry/<id>/amend/", registering.amend, name="amend"),
    path("registry/<id>/renew/", registering.renew, name="renew"),
    path("registry/<id>/withdraw/", registering.withdraw, name="withdraw"),
    path("registry/<id>/review/", operations.review, name="review"),
    path("stations/", registry.stations, name="stations"),
    path("stations/<id>/", registry.station, name="station"),
    path("facilities/", registry.facilities, name="facilities"),
    path("facilities/<id>/", registry.facility, name="facility"),
    path("equipment/", registry.certified_devices, name="equipment"),
    path("register/", registering.choose, name="choose"),
    path("register/<kind>/", registering.register, name="register"),
    path("register/<kind>/preview/", registering.preview, name="preview"),
    path("organization/", organisation.registrations, name="mine"),
    path("organization/keys/", organisation.keys, name="keys"),
    path("organization/keys/<int:id>/revoke/", organisation.revoke, name="revoke_key"),
    path("operations/", operations.page, name="operations"),
    path("operations/review/", operations.review_queue, name="review_queue"),
    path("operations/imports/", operations.run_list, name="runs"),
    path("operations/imports/<int:id>/", operations.run, name="run"),
    path("map/outlines.json", basemap.outlines, name="outlines"),
    re_path(
        r"^map/counties/(?P<south>-?[0-9]{1,2})/(?P<west>-?[0-9]{1,3})\.json$",
        basemap.counties,
        name="counties",
    ),
]
