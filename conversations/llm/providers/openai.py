"""OpenAI's chat completions, which Ollama, vLLM and other servers speak too."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from conversations.llm.messages import ToolCall, Turn
from conversations.llm.providers.base import Ending, Endpoint, Events, Outcome, Request

_ENDINGS: dict[str | None, Ending] = {
    "stop": "complete",
    "tool_calls": "complete",
    "content_filter": "refused",
}


@dataclass
class _PartialCall:
    """A tool call as far as a stream has given it."""

    id: str = ""
    name: str = ""
    arguments: str = field(default="", repr=False)

    def add(self, piece: Any) -> None:
        self.id = piece.id or self.id
        if piece.function:
            self.name = piece.function.name or self.name
            self.arguments += piece.function.arguments or ""


class OpenAI:
    sdk = "openai"
    default_url = "https://api.openai.com/v1"

    def body(self, request: Request) -> dict[str, Any]:
        system = [{"role": "system", "content": request.system}] if request.system else []
        body: dict[str, Any] = {
            "model": request.model or None,
            "messages": system + [_message(turn) for turn in request.turns],
            "store": False,
        }
        if request.max_tokens:
            body["max_completion_tokens"] = request.max_tokens
        if request.tools:
            body["tools"] = [
                {
                    "type": "function",
                    "function": {
                        "name": tool.name,
                        "description": tool.description,
                        "parameters": tool.parameters,
                    },
                }
                for tool in request.tools
            ]
        return body

    def connect(self, endpoint: Endpoint, http: Any) -> Any:
        import openai

        return openai.OpenAI(
            api_key=endpoint.api_key,
            base_url=endpoint.base_url,
            timeout=endpoint.timeout,
            max_retries=0,
            http_client=http,
            # Otherwise OPENAI_CUSTOM_HEADERS can replace the key.
            default_headers={"Authorization": f"Bearer {endpoint.api_key}"},
        )

    def complete(self, client: Any, model: str, body: dict[str, Any]) -> Events:
        response = client.chat.completions.create(**body)
        outcome = Outcome("complete")
        _count(outcome, response.usage)
        for choice in response.choices[:1]:
            yield choice.message.content or ""
            outcome.ending = _ending(choice.finish_reason or "stop", choice.message.refusal)
            if outcome.ending == "complete":
                outcome.tool_calls = [
                    _call(call.id, call.function.name, call.function.arguments)
                    for call in choice.message.tool_calls or ()
                ]
        yield outcome

    def stream(self, client: Any, model: str, body: dict[str, Any]) -> Events:
        outcome, reason, refusal = Outcome(), None, None
        calls: dict[int, _PartialCall] = defaultdict(_PartialCall)
        with client.chat.completions.create(
            **body, stream=True, stream_options={"include_usage": True}
        ) as chunks:
            for chunk in chunks:
                _count(outcome, chunk.usage)
                for choice in (chunk.choices or ())[:1]:
                    reason = choice.finish_reason or reason
                    if choice.delta is None:
                        continue
                    yield choice.delta.content or ""
                    refusal = refusal or choice.delta.refusal
                    for piece in choice.delta.tool_calls or ():
                        calls[piece.index].add(piece)
        outcome.ending = _ending(reason, refusal)
        if outcome.ending == "complete":
            outcome.tool_calls = [_call(c.id, c.name, c.arguments) for c in calls.values()]
        yield outcome


def _message(turn: Turn) -> dict[str, Any]:
    message: dict[str, Any] = {"role": turn.role, "content": turn.text}
    if turn.role == "tool":
        message["tool_call_id"] = turn.answers
    if turn.tool_calls:
        message["tool_calls"] = [
            {
                "id": call.id,
                "type": "function",
                "function": {
                    "name": call.name,
                    "arguments": json.dumps(call.arguments, ensure_ascii=False),
                },
            }
            for call in turn.tool_calls
        ]
    return message


def _call(call_id: str, name: str, arguments: str) -> ToolCall:
    return ToolCall(call_id, name, json.loads(arguments or "{}"))


def _ending(reason: str | None, refusal: str | None) -> Ending:
    return "refused" if refusal else _ENDINGS.get(reason, "cut_off")


def _count(outcome: Outcome, usage: Any) -> None:
    if usage:
        outcome.input_tokens, outcome.output_tokens = usage.prompt_tokens, usage.completion_tokens
