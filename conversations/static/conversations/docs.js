const target = document.querySelector("#swagger");

SwaggerUIBundle({
  domNode: target,
  url: target.dataset.schema,
  validatorUrl: null,
  requestInterceptor(request) {
    request.headers["X-CSRFToken"] = target.dataset.csrf;
    return request;
  },
});
