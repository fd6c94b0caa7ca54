from django.contrib.auth.models import User
from django.test import TestCase
from records.models import Clinic, Note

from assistant.models import Employment
from conversations.models import Message

API = "/assistant/api/"


class AssistantTests(TestCase):
    def setUp(self):
        self.clinic = self.sign_in("ada", "Harbor")
        self.chat = f"{API}conversations/{self.post(f'{API}conversations/')['id']}/"

    def sign_in(self, username, clinic_name):
        clinic = Clinic.objects.create(name=clinic_name)
        user = User.objects.create_user(username)
        Employment.objects.create(user=user, clinic=clinic)
        self.client.force_login(user)
        return clinic

    def post(self, url, **body):
        return self.client.post(url, body, "application/json").json()

    def test_a_message_is_redacted_and_stored_under_the_clinics_key(self):
        message = self.post(f"{self.chat}messages/", content="My SSN is 123-45-6789")
        self.assertEqual(message["content"], "My SSN is [SSN]")
        self.assertEqual(Message.objects.get().organization_id, str(self.clinic.pk))
        self.assertContains(self.client.get(self.chat.replace("api/conversations", "chat")), "6789")

    def test_another_clinic_and_a_stranger_get_nothing(self):
        self.sign_in("bo", "Ridge")
        self.assertEqual(self.client.get(self.chat).status_code, 404)
        self.client.logout()
        self.assertEqual(self.client.get(self.chat).status_code, 403)

    def test_notes_reach_the_prompt_only_with_consent_and_redacted(self):
        Note.objects.create(organization=self.clinic, content="A rash. Call 555-867-5309.")
        self.assertNotContains(self.client.get(f"{self.chat}prompt/"), "rash")
        self.client.patch(f"{API}me/ai-settings/", {"allow_pii_sharing": True}, "application/json")
        self.assertContains(self.client.get(f"{self.chat}prompt/"), "A rash. Call [PHONE].")

    def test_the_schema_knows_where_the_api_is_mounted(self):
        self.assertIn(f"{API}redact/", self.client.get(f"{API}schema/?format=json").json()["paths"])
        self.assertContains(self.client.get(f"{API}docs/"), "swagger-ui")
