"""A Wagtail site, to which an editor uploads photographs. Nothing here knows of xtcore.

python wagtail_site.py FOLDER PHOTOGRAPH...

It prints the page that shows them. The renditions are in the folder, under their addresses.
"""

import sys
from pathlib import Path

import django
from django.conf import settings
from django.core.management import call_command

PAGE = """{% load wagtailimages_tags %}
{% for photo in photos %}
  {% picture photo format-{avif,jpeg} max-320x320 %}
  {% picture photo format-{avif,jpeg} fill-200x200 %}
  {% image photo width-100 format-webp %}
{% endfor %}
"""
APPS = [
    *(f"wagtail.{name}" for name in ("images", "documents", "search", "users", "admin")),
    "wagtail",
    "taggit",
    *(f"django.contrib.{name}" for name in ("auth", "contenttypes", "sessions", "messages")),
    "django.contrib.staticfiles",
]

urlpatterns = []


def configure(folder):
    settings.configure(
        ALLOWED_HOSTS=["testserver"],
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
        INSTALLED_APPS=APPS,
        MEDIA_ROOT=folder,
        MEDIA_URL="/media/",
        MIDDLEWARE=[
            "django.contrib.sessions.middleware.SessionMiddleware",
            "django.contrib.auth.middleware.AuthenticationMiddleware",
            "django.contrib.messages.middleware.MessageMiddleware",
        ],
        ROOT_URLCONF=__name__,
        SECRET_KEY="for a test",
        STATIC_URL="/static/",
        TEMPLATES=[
            {"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}
        ],
        WAGTAILADMIN_BASE_URL="http://testserver",
        WAGTAILIMAGES_EXTENSIONS=["avif", "heic", "jpg"],
        WAGTAIL_SITE_NAME="Photographs",
    )
    django.setup()
    call_command("migrate", verbosity=0)


def page(request):
    from django.http import HttpResponse
    from django.template import engines
    from wagtail.images import get_image_model

    photos = get_image_model().objects.order_by("pk")
    return HttpResponse(engines["django"].from_string(PAGE).render({"photos": photos}))


def main(folder, *photographs):
    configure(folder)
    from django.contrib.auth.models import User
    from django.test import Client
    from django.urls import include, path

    urlpatterns.extend([path("admin/", include("wagtail.admin.urls")), path("", page)])
    editor = Client()
    editor.force_login(User.objects.create_superuser("editor"))
    for photograph in photographs:
        with photograph.open("rb") as file:
            answer = editor.post("/admin/images/add/", {"title": photograph.stem, "file": file})
        assert answer.status_code == 302, answer.content
    print(Client().get("/").content.decode())


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
