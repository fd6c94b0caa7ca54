"""The pages in Chromium. Set SCREENSHOTS to a folder to keep pictures of them."""

import os
import threading

import pytest
from playwright.sync_api import expect

from tests.browser import chromium
from tests.conversations.llm_server import Fail, LLMServer, Say
from tests.site import PASSWORD, Site

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("browser")]

QUESTION = (
    "Maria Okafor, DOB 03/14/1961, MRN 4482913, has an HbA1c of 8.9% on metformin 1000 mg. "
    "Draft a short reminder to book a review; her number is (555) 867-5309."
)
ANSWER = [
    "Dear [NA",
    "ME],\n\nYour latest HbA1c was 8.9%, which is above your target. Please book a review, ",
    "so that we can go over your metformin together. We will also try you on [PHONE].",
]


@pytest.fixture(scope="module")
def model():
    with LLMServer() as server:
        yield server


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def site(browser, model, tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), WEB_CONCURRENCY=1, **model.settings()) as site:
        site.up("web")
        site.member()
        yield site


@pytest.fixture
def page(browser, site):
    expect.set_options(timeout=60_000)
    with browser.new_context(base_url=site.url, viewport={"width": 1240, "height": 760}) as context:
        page, problems = context.new_page(), []
        page.set_default_timeout(60_000)
        page.on("pageerror", problems.append)
        page.on("console", lambda line: "Security Policy" in line.text and problems.append(line))
        page.on("request", lambda r: r.url.startswith((site.url, "data:")) or problems.append(r))
        page.on("dialog", lambda dialog: dialog.accept("Renamed"))
        page.goto("/")
        keep(page, "sign-in")
        page.get_by_label("Username").fill("ada")
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="Conversations")).to_be_visible()
        yield page
        assert problems == []


def keep(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")


def start(page, title):
    page.goto("/")
    page.get_by_label("Title").fill(title)
    page.get_by_role("button", name="New conversation").click()
    page.wait_for_url("**/chat/**")


def send(page, text):
    page.get_by_label("Message", exact=True).fill(text)
    page.keyboard.press("Enter")


def test_a_reply_streams_and_each_message_shows_its_three_forms(page, model):
    hold = threading.Event()
    model.script(Say(ANSWER, hold=hold))
    start(page, "Discharge letter")
    start(page, "Diabetes review")
    send(page, QUESTION)
    expect(page.locator(".assistant .bubble")).to_have_text("Dear")
    hold.set()
    expect(page.locator(".assistant .bubble mark").first).to_have_text("Maria Okafor")
    assert b"Okafor" not in model.received

    page.locator(".user").get_by_role("button", name="Compare").click()
    typed, seen, stored = page.locator(".user .compare section").all()
    expect(typed).to_contain_text("MRN 4482913")
    expect(seen).to_contain_text("[NAME], DOB [DOB], MRN [MRN]")
    expect(stored).to_contain_text("enc:v1:")
    keep(page, "chat")

    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 375, "height": 760})
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    keep(page, "phone")


def test_markup_stays_text_through_an_error_a_retry_an_edit_and_a_delete(page, model):
    markup = "<img src=x onerror=alert(1)><b>bold</b>"
    model.script(Fail(500), markup)
    start(page, markup)
    send(page, markup)
    expect(page.get_by_role("alert")).to_contain_text("provider is down")
    page.get_by_role("button", name="Get a reply").click()
    expect(page.locator(".assistant[id] .bubble")).to_have_text(markup)
    assert page.locator("main img, main b").count() == 0

    page.get_by_role("button", name="Edit").click()
    page.get_by_label("Edited message").fill("Mail jo@example.com")
    page.locator(".assistant").get_by_role("button", name="Delete").click()
    expect(page.locator(".assistant")).to_have_count(0)
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".user .bubble mark")).to_have_text("jo@example.com")
    page.locator(".user").get_by_role("button", name="Delete").click()
    expect(page.locator(".user")).to_have_count(0)
    page.get_by_role("button", name="Rename").click()
    expect(page.locator("h1")).to_have_text("Renamed")
    page.get_by_label("Delete conversation").click()
    expect(page.locator("h1")).to_have_text("Conversations")
    keep(page, "list")


def test_settings_are_saved_and_an_idle_page_is_emptied(page):
    page.clock.install()
    page.goto("/settings/")
    page.get_by_label("Also share the free text").check()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("status")).to_contain_text("Saved")
    expect(page.get_by_label("Also share the free text")).to_be_checked()
    keep(page, "settings")
    page.wait_for_load_state()
    page.clock.fast_forward("15:01")
    expect(page.locator("h1")).to_have_text("Hidden while you were away")


def test_the_api_page_and_the_policy_box_work_from_local_files(page):
    page.goto("/api/docs/")
    expect(page.locator("[data-path='/api/redact/']")).to_be_visible()
    keep(page, "api")
    page.goto("/admin/phi_conversations/policy/")
    page.get_by_role("link", name="Harbor Clinic").click()
    page.get_by_label("Sample text").fill("My SSN is 123-45-6789")
    page.get_by_role("button", name="Try").click()
    expect(page.locator("#tried")).to_have_text("My SSN is [SSN]")
    keep(page, "policy")
